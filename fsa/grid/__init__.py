"""Case files to power flow to reduction to model."""
