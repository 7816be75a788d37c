"""The three operations of the lattice of worlds.

- `order.is_covered` says whether some worlds contain all the runs of another. It may say no when it cannot tell.
- `join.join` gives fewer worlds that contain those given, and loses nothing unless there are too many.
- `widening.widen` makes a world contain an earlier one too, and forgets enough for a loop to come to an end.
"""
