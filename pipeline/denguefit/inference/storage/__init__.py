"""Writing and reading fit.json. No other package knows how a fit is stored."""
