"""How certain a fit is. Each method has a file, and turns a `Request` into an `Uncertainty`."""
