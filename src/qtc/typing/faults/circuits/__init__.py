"""Checks the circuits of Stim files: that detectors are deterministic, and how many noise events hide a logical error.

`check` is the way in. `backward`, `determinism` and `unrolling` serve as long as every detector commutes with the
T gates; `symbolic`, `runs` and `magic` take over where one does not. This package may import `search`.
"""
