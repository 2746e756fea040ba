"""Bytes to cells.

In: a path, a glob or a DataFrame. Out: a `Table` of cells that have no meaning yet.
"""
