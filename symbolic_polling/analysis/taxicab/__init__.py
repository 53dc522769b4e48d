"""A server whose next move depends on whether it found a customer."""
