"""What a reader should know before trusting an estimate.

In: a `Period` and what was estimated from it. Out: findings in plain words.
"""
