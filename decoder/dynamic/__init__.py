"""The dynamic network, whose states are expanded when a token first enters them."""
