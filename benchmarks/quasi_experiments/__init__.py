"""The synthetic estimate, for arms that nobody randomized."""
