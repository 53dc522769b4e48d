"""Finite Markov chains, on arrays of floats or of SymPy expressions."""
