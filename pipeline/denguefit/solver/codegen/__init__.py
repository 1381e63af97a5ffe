"""Generating the source code of a model's kernels from its symbolic equations."""
