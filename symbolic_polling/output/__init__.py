"""What leaves the toolkit: LaTeX, JSON, tables and generated code."""
