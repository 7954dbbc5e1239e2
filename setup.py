"""Builds the Cython extensions; the rest of the configuration is in pyproject.toml."""

import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

VECTOR = Path("src/agingfast/_kernels/vector")
# Free-threaded Python has no stable ABI to build for.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")


class BuildExtensions(build_ext):
    """Compiles in parallel, with flags for the compiler that turns out to be in use."""

    def build_extensions(self) -> None:
        # No -ffast-math, which flushes subnormals in the whole process, and no -march:
        # each file in VECTOR names its own instruction set.
        if self.compiler.compiler_type == "msvc":
            flags = ["/O2", "/fp:precise"]
        else:
            flags = ["-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
            flags += [] if self.debug else ["-g0"]
        for extension in self.extensions:
            extension.extra_compile_args = flags
        if self.parallel is None and sys.platform != "win32":
            self.parallel = os.cpu_count()
        super().build_extensions()


def extension(source: Path) -> Extension:
    vector_sources = sorted(VECTOR.glob("*.c")) if source.stem == "simd" else []
    return Extension(
        ".".join(source.relative_to("src").with_suffix("").parts),
        [path.as_posix() for path in (source, *vector_sources)],
        depends=[path.as_posix() for path in VECTOR.glob("*.h" if vector_sources else "vector.h")],
        include_dirs=[VECTOR.as_posix()],
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
        py_limited_api=STABLE_ABI,
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(Path("src").rglob("*.pyx"))],
        build_dir="build/cython",
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "freethreading_compatible": True,
        },
    ),
    cmdclass={"build_ext": BuildExtensions},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
