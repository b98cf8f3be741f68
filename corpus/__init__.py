"""Data directories and their tables, corpus preparation, and scoring against references."""
