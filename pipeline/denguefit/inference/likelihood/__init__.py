"""What a fit minimizes: blocks of residuals, and the noise models that turn observations into residuals."""
