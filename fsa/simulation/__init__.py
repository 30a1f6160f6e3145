"""Engine 2: integration of the swing dynamics, with no use of the modes."""
