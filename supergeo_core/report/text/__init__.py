"""What results come to, in plain words. The pages, the commands and Dagster share these."""
