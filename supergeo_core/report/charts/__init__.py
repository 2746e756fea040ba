"""A function per chart.

In: a result. Out: charts that `canvas` renders as SVG or PNG.
"""
