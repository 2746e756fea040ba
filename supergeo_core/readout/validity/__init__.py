"""Whether a test ran as its estimate assumes, and whether a fault could change the verdict.

In: a `Period` and its `Estimate`. Out: a `Check` for each assumption, and findings.
"""
