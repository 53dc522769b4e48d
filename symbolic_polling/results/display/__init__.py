"""A result as text and as LaTeX."""
