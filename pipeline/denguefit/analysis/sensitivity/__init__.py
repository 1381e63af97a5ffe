"""What drives R0 and the counts: forward indices, partial rank correlations and Sobol indices."""
