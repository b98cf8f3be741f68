"""Command grammars: their files, their graphs, and a model of all other speech."""
