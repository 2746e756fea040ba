"""The tables that other people and tools are handed."""
