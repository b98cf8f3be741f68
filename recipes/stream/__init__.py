"""Transcribe audio while it is being spoken."""
