"""Finding the best fit: the unknowns, the least-squares problem, its descent, and the starts."""
