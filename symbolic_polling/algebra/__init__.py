"""Exact fractions of polynomials, linear solving and reading formulas. Knows no queues."""
