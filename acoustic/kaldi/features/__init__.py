"""Kaldi's features, from samples to what a model takes."""
