"""From a source and its settings to results on disk. Only this package and the command line touch output files."""
