"""The basic reproduction number R0: the disease-free state, the next-generation matrix, a formula, and seasons."""
