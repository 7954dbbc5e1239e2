"""What this installation is made of."""

import platform

import numpy as np

from ._kernels import simd

VERSION = "0.1.0"


def show_config() -> None:
    """Print the version and the instruction set in use.

    Set the environment variable ``AGINGFAST_SIMD`` before the import to force one of the
    supported instruction sets.
    """
    print(
        f"agingfast {VERSION}\n"
        f"instruction set: {simd.active()}\n"
        f"supported here: {', '.join(simd.supported())}\n"
        f"Python {platform.python_version()}, NumPy {np.__version__}, "
        f"{platform.system()} {platform.machine()}"
    )
