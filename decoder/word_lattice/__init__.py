"""The way from the tokens of a pass to a word lattice."""
