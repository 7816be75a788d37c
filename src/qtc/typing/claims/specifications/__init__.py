"""Reads the state in which the harness of an `implements` claim ends; interpret/specifications.py says what that is.

It may import what `claims` may.
"""

from qtc.typing.claims.specifications.failures import inputs_to_try, refutation
from qtc.typing.claims.specifications.slack import magnification

__all__ = ["inputs_to_try", "magnification", "refutation"]
