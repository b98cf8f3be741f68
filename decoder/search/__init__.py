"""The searches that are made of passes: single, tracked, islands, and forced alignment."""
