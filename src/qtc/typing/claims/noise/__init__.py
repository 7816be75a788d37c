"""Claims about a state with errors on it, and the account of the faults in a refutation.

`within` decides such a claim with the help of `spans`, and `story` tells what the faults of a failing run did.
"""
