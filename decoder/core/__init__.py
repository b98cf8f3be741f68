"""One pass of token passing, and the best path and state-level lattice that it leaves."""
