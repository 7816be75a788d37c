"""The fewest faults that flip an observable and no detector. `distance.py` is the way in, and `codes.py` for a code.

Of `typing`, it may import only `effort`.
"""
