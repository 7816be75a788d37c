"""Tests of the ways in: the command line, the Python API and the language server."""
