"""Reading files, the panel and its quality findings."""
