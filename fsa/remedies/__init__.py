"""The least change that makes a grid secure, and the least inertia that keeps it so."""
