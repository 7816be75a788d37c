"""One run on which a refuted claim fails, operation by operation, for a picture. Nothing here decides a claim.

Of `typing`, it may import `interpret` and what is below that.
"""
