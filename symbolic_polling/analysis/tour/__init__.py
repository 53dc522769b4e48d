"""The server's mean tour, and the conservation law that follows from it."""
