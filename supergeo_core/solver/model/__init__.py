"""The problem as the algorithms see it.

In: features and settings. Out: units, rules, budgets, a first design and matched pairs.
"""
