"""What builds the book: running the notebooks, and a Sphinx extension. Not installed."""
