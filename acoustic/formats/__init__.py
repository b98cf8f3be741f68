"""Audio files: what their headers promise, and the decoders that read them to the end."""
