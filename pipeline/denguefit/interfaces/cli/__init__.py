"""The command line. Nothing heavy is imported before a command runs."""

from denguefit.interfaces.cli.app import main

__all__ = ["main"]
