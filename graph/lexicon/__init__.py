"""Lexicons: their files, their costs, and the transducer L."""
