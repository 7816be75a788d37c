"""Tests of `--equivalent`, and of circuits that come from an SDK."""
