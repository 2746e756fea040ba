"""What each asset does between the core and the warehouse. Nothing here imports Dagster."""
