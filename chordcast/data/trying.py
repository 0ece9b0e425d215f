"""Advice is tried before it is given: an error offers an option only if the table then reads."""

import re
import shlex
from collections.abc import Callable
from dataclasses import replace

from chordcast.data.options import ReadOptions
from chordcast.errors import InputError

_OFFERED = "aggregate|date-format|decimal|freq|id-col|missing|na-values|shape|time-col|timezone|value-col"
_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")+"""
# An option with its value. One that is only mentioned has a full stop after it, or one of these words.
_FLAG = rf"--(?:{_OFFERED})[ =](?!(?:or|with|out|and|to)\b)(?:{_QUOTED}|\S+?(?=[.,]?(?: |$)))"
_PARTS = re.compile(rf"(?P<flags>{_FLAG}(?: {_FLAG})*)|{_QUOTED}|(?P<joint>, or |(?<=[.?]) (?=[A-Z0-9]))")

Read = Callable[[ReadOptions], None]


def with_tried_advice(message: str, options: ReadOptions, read: Read, depth: int = 2) -> str:
    """Without the clauses whose options don't work. If none does, the table's next fault is told too."""
    clauses, following = _clauses(message), list[tuple[str, ReadOptions]]()
    works = [not offer or _reads(read, options, offer, following) for *_, offer in clauses]
    if not following or any(fine and offer for fine, (*_, offer) in zip(works, clauses, strict=True)):
        return _joined([clause for clause, fine in zip(clauses, works, strict=True) if fine])
    further = with_tried_advice(*following[0], read, depth - 1) if depth else following[0][0].partition(". ")[0] + "."
    if depth and any(offer for *_, offer in _clauses(further)):
        return f"{message} It needs more besides. {further}"
    return f"{_joined([clause for clause in clauses if not clause[2]])} No option mends that alone. {further}"


def _clauses(message: str) -> list[tuple[str, str, dict[str, str]]]:
    """Each with what joins it to the one before, and the options that it offers. The first, the cause, offers none."""
    clauses, start, joint, offer = list[tuple[str, str, dict[str, str]]](), 0, "", dict[str, str]()
    for part in _PARTS.finditer(message):
        if part["flags"] and clauses:
            words = [word for flag in re.findall(_FLAG, part["flags"]) for word in re.split("[ =]", flag, maxsplit=1)]
            pairs = zip(words[::2], words[1::2], strict=True)
            offer |= {flag[2:].replace("-", "_"): shlex.split(value)[0] for flag, value in pairs}
        elif part["joint"]:
            clauses.append((joint, message[start : part.start()], offer))
            start, joint, offer = part.end(), part["joint"], {}
    return [*clauses, (joint, message[start:], offer)]


def _reads(read: Read, options: ReadOptions, offer: dict[str, str], faults: list[tuple[str, ReadOptions]]) -> bool:
    changed = options
    try:
        read(changed := replace(options, **offer))
    except InputError as error:
        faults += [(str(error), changed)] * (changed != options)
        return False
    return True


def _joined(clauses: list[tuple[str, str, dict[str, str]]]) -> str:
    message = ""
    for joint, text, _ in clauses:
        if joint == ", or " and message.endswith("."):  # Its sentence lost its first clause.
            joint, text = " ", f"Give {text}" if text.startswith("--") else text[0].upper() + text[1:]
        message += "." * (joint == " " and message[-1] not in ".?") + joint + text
    return message + "." * (message[-1] not in ".?")
