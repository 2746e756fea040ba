"""The synthetic estimate, for quasi-experiments."""
