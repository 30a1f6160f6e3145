"""Testing other people's solvers: their claims about one grid, and a suite of hard cases."""
