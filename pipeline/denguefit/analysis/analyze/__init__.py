"""The `analyze` stage."""
