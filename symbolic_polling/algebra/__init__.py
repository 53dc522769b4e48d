"""Exact fractions of polynomials, linear solving and series. Knows no queues."""
