"""How a name and a formula are written, in text and in LaTeX. Knows no queues."""
