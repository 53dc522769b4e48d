"""The theory. Each method is written once, and runs on an exact or a floating-point worksheet."""
