"""Stim files: reading them, their detectors and their distance, against Stim itself and a dense simulator."""
