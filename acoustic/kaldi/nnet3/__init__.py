"""Kaldi's nnet3 and chain networks, and their i-vectors."""
