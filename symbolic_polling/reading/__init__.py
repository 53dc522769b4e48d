"""Formulas and values as people write them. Knows no queues."""
