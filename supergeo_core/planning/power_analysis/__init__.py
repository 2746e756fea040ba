"""What a test can detect, from simulated tests on held-out weeks of the history."""
