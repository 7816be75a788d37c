"""Tests of reading a file: encodings, includes, the scanner, and advice on slips."""
