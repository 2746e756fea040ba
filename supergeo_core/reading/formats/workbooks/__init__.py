"""Excel and OpenDocument workbooks.

Calamine reads the cells. It builds each sheet as a full grid, and gives errors as empty cells, so
a module per format looks for distant cells and for errors first.
"""
