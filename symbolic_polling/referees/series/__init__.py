"""The power-series algorithm in floating point, on the same rules as the chain.

Blanc, "Performance evaluation of polling systems by means of the power-series algorithm", 1992. The load x is 1 at the
edge of stability, and the series are in theta = (1 + G) x / (1 + G x), which moves singularities away from the origin.
"""
