"""Linear systems that are kept as such, where their solution is too long to write out."""
