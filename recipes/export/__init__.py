"""Turn a transformers model into one that onnxruntime runs."""
