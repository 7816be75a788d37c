"""Questions about a program other than its claims: its types, its resources, what is needless and what would mend it.

Of `typing`, it may import `interpret` and what that imports.
"""
