"""Find the times of the words and phones of known transcripts."""
