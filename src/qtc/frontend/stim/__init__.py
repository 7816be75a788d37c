"""Stim's circuit format: the table of its instructions, and its parser. This package imports only from `base`."""
