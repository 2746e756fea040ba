"""What a readout reads.

In: a panel and an experiment. Out: a `Period` of values, and their `Baselines`.
"""
