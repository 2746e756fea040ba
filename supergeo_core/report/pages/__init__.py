"""The HTML reports' content and layout.

In: a result. Out: a page that renders itself.
"""
