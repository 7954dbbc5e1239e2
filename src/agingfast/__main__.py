"""Runs the command line: ``python -m agingfast``."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
