"""LaTeX, read into the syntax tree. What is not understood is an error that shows the place."""
