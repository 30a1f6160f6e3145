"""The linear model and the question asked of it, as plain data that both engines read."""
