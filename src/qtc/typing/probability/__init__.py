"""Decides `probability(e) >= p` and its kin.

`visits` runs the program so that no run is lost or counted twice, `inputs` deals with unknown input states, `ranges`
finds the least and the greatest probability, `verdicts` compares those with the bound, and `prover` chooses the runs.
Of `typing`, it may import `queries` and what that imports.
"""
