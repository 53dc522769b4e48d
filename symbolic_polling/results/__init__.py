"""A Result: its parts, substitution, derivatives and display."""
