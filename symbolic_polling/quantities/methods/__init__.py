"""The ways to answer a request, and the choice among them."""
