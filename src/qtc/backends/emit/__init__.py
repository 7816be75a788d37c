"""Listings and circuits in other formats.

Of `backends`, it may import `report` and `rewrite`.
"""
