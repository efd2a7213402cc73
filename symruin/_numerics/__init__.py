"""Evaluation, quadrature and root finding, with error control."""
