"""Distributions of claims and waits."""
