"""Provers for Clifford programs with faults, which scale where a variable for each fault does not.

`walk` follows a program with the crowds of `crowds` and `merging`. `enumeration` lists what few faults can do to an
adaptive program, and `linear` hands one that only compares parities to `search`. Both may consider runs that are not
real, so they only prove, or name suspects. `fewest` has the interpreter confirm those.
"""
