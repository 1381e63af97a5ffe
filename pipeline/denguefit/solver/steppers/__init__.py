"""The compiled integrator. It is the same for every model, and calls a model's kernels by their addresses."""
