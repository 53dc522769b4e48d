"""A simulator that follows the rules of a model."""
