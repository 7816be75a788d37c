"""What the names in a text stand for, found from its tokens alone, since a text that is being typed does not parse.

Nothing here decides a claim. Offsets count characters.
"""
