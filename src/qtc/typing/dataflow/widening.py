"""The old home of the order on worlds."""

from qtc.typing.dataflow.lattice.order import Snapshot, is_covered

__all__ = ["Snapshot", "is_covered"]
