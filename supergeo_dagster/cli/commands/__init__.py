"""A module for each subcommand. Those that need no Dagster do not import it."""
