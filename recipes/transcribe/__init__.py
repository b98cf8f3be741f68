"""Take one recording from audio or scores to a transcript."""
