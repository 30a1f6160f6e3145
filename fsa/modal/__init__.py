"""Engine 1: the worst case from the grid's modes."""
