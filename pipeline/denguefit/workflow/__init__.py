"""Running stages on a source, and writing their results. No package beneath this one writes output files."""
