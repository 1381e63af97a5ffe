"""The compiled integrator, which calls a model's kernels."""
