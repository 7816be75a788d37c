"""Follows the blocks of a function: forks, joins and loops.

`traversal` is the solver, and works on any domain. `domain` is the checker's own: its elements are the worlds of
`branches`, which `lattice` joins, orders and widens, and `loops` decides how long a loop is followed.

Of `typing`, it may import `state` and what that imports.
"""
