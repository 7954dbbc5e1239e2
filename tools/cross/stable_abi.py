"""Prints the .def file of python3.dll: for its import library, or with --forward for the DLL."""

import sys

from abi3info import DATAS, FUNCTIONS
from abi3info.models import PyVersion

ON_WINDOWS = (None, "MS_WINDOWS", "PY_HAVE_THREAD_NATIVE_ID")

print("LIBRARY python3.dll\nEXPORTS")
for entries, kind in ((FUNCTIONS, ""), (DATAS, " DATA")):
    for symbol, entry in entries.items():
        if entry.added <= PyVersion(3, 11) and (entry.ifdef and entry.ifdef.name) in ON_WINDOWS:
            target = f"=python311.{symbol.name}" if "--forward" in sys.argv else ""
            print(f"{symbol.name}{target}{kind}")
