"""At a terminal, the reader's questions are answered by number."""

import shlex
import sys

from .._reading.question import PLACEHOLDERS, Question


def can_ask() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def answer_to(question: Question) -> list[str] | None:
    """The options of the way that the user picks; None if they give up, or it takes no option."""
    count = len(question.ways)
    while reply := _reply(f"Which is it? Type 1 to {count}, or nothing to stop: "):
        if reply.isdecimal() and 1 <= int(reply) <= count:
            words = shlex.split(question.ways[int(reply) - 1].options)
            for at in (at for at, word in enumerate(words) if word in PLACEHOLDERS):
                words[at] = _reply(f"{words[at - 1]} {words[at]}: ")
            return words if words and all(words) else None
    return None


def _reply(prompt: str) -> str:
    print(prompt, end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip()
