"""Lowers a statement that repeats an earlier one without parsing it.

`dispatch` is the way in. It learns a shortcut from a statement that the general path has lowered, and applies it to
later ones. `templates`, `rotations` and `readout` each make the shortcuts for one sort of statement.

Of `lower`, it may import `base`.
"""
