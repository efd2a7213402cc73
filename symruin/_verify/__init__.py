"""Verdicts on identities, and on claimed solutions of a model's equation."""
