"""Expressions and definitions in; text, LaTeX and source code out."""
