"""Generated code: one program, and a module for each language that it is written in."""
