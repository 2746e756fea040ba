"""What a design is matched on: from a panel to the problem that the solver is given."""
