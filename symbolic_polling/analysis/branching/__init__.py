"""Disciplines that treat the customers present independently: waits, moments and distributions."""
