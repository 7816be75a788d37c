"""Builds the C extension; everything else is in pyproject.toml."""

import shutil
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import PlatformError

NO_COMPILER = "building qtc from source needs a C compiler, and none was found: install one, or install a wheel of qtc"


class BuildAsC11(build_ext):
    """The flags go by the compiler and not by the system, since Windows also has MinGW."""

    def build_extension(self, extension):
        if not self.has_compiler():
            raise PlatformError(NO_COMPILER)
        if self.compiler.compiler_type == "msvc":
            # By default MSVC knows no `restrict`, and reads the comments in the local code page.
            extension.extra_compile_args = ["/std:c11", "/utf-8"]
        else:
            extension.extra_compile_args = ["-O3", "-std=c11"]
        super().build_extension(extension)

    def has_compiler(self):
        if self.compiler.compiler_type != "msvc":
            return shutil.which(self.compiler.compiler_so[0]) is not None
        try:
            if not self.compiler.initialized:
                self.compiler.initialize()
        except PlatformError:
            return False
        return True


native = Path("src/qtc/native")
setup(
    cmdclass={"build_ext": BuildAsC11},
    ext_modules=[
        Extension(
            "qtc._native",
            sources=sorted(path.as_posix() for path in native.glob("*.c")),
            depends=sorted(path.as_posix() for path in native.glob("*.h")),
            py_limited_api=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
