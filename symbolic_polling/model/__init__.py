"""Frozen, validated descriptions of systems, and the model file."""
