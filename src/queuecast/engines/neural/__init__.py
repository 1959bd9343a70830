"""Answers from trained networks, through onnxruntime."""
