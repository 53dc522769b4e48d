"""Any number of unequal queues. The theory of `tour` runs on the general queue, and its totals become sums."""
