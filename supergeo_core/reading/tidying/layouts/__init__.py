"""Long, stacked and wide tables, each brought to one entry per date, geo and value."""
