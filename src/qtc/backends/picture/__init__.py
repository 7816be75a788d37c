"""The page of `--emit html`, and the diagrams that a notebook shows.

A program or a failing run becomes `figures`. Then `focus` keeps those that matter, `layout` places them, and `svg`
draws them. Of `backends`, it may import `report` and `rewrite`.
"""
