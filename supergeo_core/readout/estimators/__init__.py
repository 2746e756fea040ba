"""From values to effects.

In: a `Period`. Out: an `Estimate`, by the draw's own test or by a synthetic control.
"""
