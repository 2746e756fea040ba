"""What reaches other systems: copies of files at a URL, and rows from SQL."""
