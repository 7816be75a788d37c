"""Tests of the typing rules and the provers, most of them against the dense oracle."""
