"""A truncated Markov chain that follows the rules of a model."""
