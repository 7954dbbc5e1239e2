"""The ``agingfast`` command."""

import os as _os
import sys as _sys
from collections import abc as _abc

from .. import _errors
from . import _advice, _parser

__all__ = ["main"]


def main(argv: _abc.Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status: 0, or 2 for bad input, or 130 for Ctrl-C."""
    for stream in (_sys.stdout, _sys.stderr):
        if hasattr(stream, "reconfigure"):  # column names may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    said: list[str] = []

    def warn_once(caution: str) -> None:
        if caution not in said:
            said.append(caution)
            _say("warning", caution)

    try:
        with _errors.warnings_sent_to(warn_once):
            arguments = _parser.build().parse_args(argv)
            arguments.cautions = said
            arguments.run(arguments)
        _sys.stdout.flush()
    except BrokenPipeError:
        _os.dup2(_os.open(_os.devnull, _os.O_WRONLY), _sys.stdout.fileno())
    except (ValueError, TypeError, OSError, ImportError) as error:
        _say("error", error)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _say(kind: str, message: object) -> None:
    line = _advice.in_terms_of_flags(" ".join(str(message).split()))
    line = "".join(x if x.isprintable() else repr(x)[1:-1] for x in line)
    print(f"agingfast: {kind}: {line}", file=_sys.stderr)
