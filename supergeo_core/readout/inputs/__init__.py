"""What a readout reads.

In: a panel, an assignment and settings. Out: a `Period` of values, and their `Baselines`.
"""
