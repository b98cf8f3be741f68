"""Find or build the graphs and the rescoring LM for a model."""
