"""Formulas with sums over the places 1..N, for every N at once."""
