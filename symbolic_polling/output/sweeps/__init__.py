"""A quantity over a grid of one or two parameters, as a table or a plot."""
