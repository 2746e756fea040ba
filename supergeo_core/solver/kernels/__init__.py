"""The compiled inner loops.

In: plain arrays. Out: plain arrays.
"""
