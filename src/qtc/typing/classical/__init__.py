"""Classical values that may differ from run to run, and the operations on them.

Of `typing`, it may import `boolean`.
"""
