"""The state that lowering carries, and the helpers that need no part of the grammar.

Of `lower`, it imports nothing else.
"""
