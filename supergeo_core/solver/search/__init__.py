"""The algorithms that lower the loss or bound it.

In: units and an incumbent design. Out: a better incumbent, and a lower bound.
"""
