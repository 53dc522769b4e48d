"""The public functions of a model: each chooses a method, and returns a Result."""
