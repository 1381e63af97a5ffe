"""What a schedule averts, what it costs, and how the strategies compare."""
