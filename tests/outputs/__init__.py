"""Tests of what qtc writes: reports, emitted programs, printed types and fixes."""
