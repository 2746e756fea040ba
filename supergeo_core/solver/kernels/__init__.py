"""Compiled inner loops. Importing one loads numba, so callers import them late."""
