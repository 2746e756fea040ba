"""Cells to records.

In: one source's `Table`. Out: `Records`, its values by geo and date.
"""
