"""What every result is shown with: figures' style, notation, tables, safe text and the `Result` type."""
