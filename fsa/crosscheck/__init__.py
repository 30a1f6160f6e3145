"""Compares the two engines and gives a verdict."""
