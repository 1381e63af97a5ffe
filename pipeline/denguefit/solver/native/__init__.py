"""Compiling with Numba, and sharing memory between Python and the compiled code."""
