"""R0: the disease-free state, the next-generation matrix, its formula, and R0 under seasons."""
