"""Lowers a statement that repeats an earlier one without parsing it.

`dispatch` is the way in. It learns a shortcut from a statement that the general path has lowered, and applies it to
later ones. `templates` and `rotations` make the shortcuts for gates. In a long program, `stretching` packs whole
stretches of gates, measurements and feedback, by the templates of `patterns`.

Of `lower`, it may import `base`.
"""
