"""Complete LaTeX documents. They need no more than Debian's texlive-latex-recommended."""
