"""What every package shares: errors, limits, options, periods, distributions, threads, the cache and presentation."""
