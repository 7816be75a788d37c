"""The process from which all keepers of prefixes are forked."""

from qtc.base.options import Options
from qtc.base.source import Source
from qtc.lsp import diagnose, forks, hover

_SAMPLE = b"qubit q;\nU(1, 0, 0) q;\nbit m = measure q;"


def _warm_up() -> None:
    """What a fork imports is lost with it, so the modules that a hover needs are imported here too."""
    hover.hover(Source("<sample>", _SAMPLE), Options(), len(_SAMPLE))
    diagnose.warm_up()


if __name__ == "__main__":
    forks.main(_warm_up)
