"""Exact input, roots and exponential polynomials. Knows no insurance."""
