"""Code for a formula with sums. It takes an array for each family, and so any number of queues."""
