"""Decode a data directory, with a journal, on threads or on Dask's workers."""
