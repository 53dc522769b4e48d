"""One module a paper: its claims, checked against what the toolkit derives."""
