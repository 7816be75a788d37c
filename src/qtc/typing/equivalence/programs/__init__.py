"""Turns two programs into a pair of unitary circuits. It imports from the package around it, and never the reverse."""
