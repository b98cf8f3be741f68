"""The result for a recording, and its forms: JSON, CTM, subtitles and TextGrid."""
