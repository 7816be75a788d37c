"""The command line. It may import every stage, and `lsp`."""

from qtc.cli.command import main

__all__ = ["main"]
