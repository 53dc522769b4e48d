"""Exact series in the load, for any discipline.

Multiply all arrival rates by x. To have n batches present then has a chance of order x^n, so each power of x needs
finitely many states (Blanc, "Performance evaluation of polling systems by means of the power-series algorithm", 1992).
"""
