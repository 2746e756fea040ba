"""The synthetic estimate, for arms that nobody randomised."""
