"""The ``agingfast`` command."""

import os as _os
import shlex as _shlex
import sys as _sys
from collections import abc as _abc

from .._reading import question as _question
from .._util import errors as _errors
from . import _advice, _asking, _parser

__all__ = ["main"]


def main(argv: _abc.Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status: 0, or 2 for bad input, or 130 for Ctrl-C."""
    for stream in (_sys.stdout, _sys.stderr):
        if hasattr(stream, "reconfigure"):  # column names may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    try:
        if not _run_and_ask(list(_sys.argv[1:] if argv is None else argv)):
            return 2
        _sys.stdout.flush()
    except BrokenPipeError:
        _os.dup2(_os.open(_os.devnull, _os.O_WRONLY), _sys.stdout.fileno())
    except (ValueError, TypeError, OSError, ImportError) as error:
        _say("error", error)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _run_and_ask(argv: list[str]) -> bool:
    """Return whether the command ran to its end."""
    given = len(argv)
    while True:
        try:
            _run(argv)
            break
        except _question.Question as question:
            if not (_asking.can_ask() and "-" not in argv):
                raise
            _say("question", question)
            if (options := _asking.answer_to(question)) is None:
                return False
            argv += options
    if len(argv) > given:
        command = _question.harmless(_shlex.join(["agingfast", *argv]))
        print(f"\nNext time, run: {command}", file=_sys.stderr)
    return True


def _run(argv: list[str]) -> None:
    said: list[str] = []

    def warn_once(caution: str) -> None:
        if caution not in said:
            said.append(caution)
            _say("warning", caution)

    with _errors.warnings_sent_to(warn_once):
        arguments = _parser.build().parse_args(argv)
        arguments.cautions, arguments.words = said, argv
        arguments.run(arguments)


def _say(kind: str, message: object) -> None:
    """A question keeps its lines, and anything else takes one."""
    lines = str(message).split("\n")
    if not isinstance(message, _question.Question):
        lines = [_advice.in_terms_of_flags(" ".join(lines))]
    print(f"agingfast: {kind}:", "\n".join(map(_question.harmless, lines)), file=_sys.stderr)
