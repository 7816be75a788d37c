"""Builds the C extension; everything else is in pyproject.toml."""

import sys
from pathlib import Path

from setuptools import Extension, setup

native = Path("src/qtc/native")
setup(
    ext_modules=[
        Extension(
            "qtc._native",
            sources=sorted(path.as_posix() for path in native.glob("*.c")),
            depends=[(native / "native.h").as_posix()],
            extra_compile_args=[] if sys.platform == "win32" else ["-O3", "-std=c11"],
        )
    ]
)
