"""Fault tolerance: the search for failing sets, gadgets, and Stim circuits."""
