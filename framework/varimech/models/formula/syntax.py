"""Read the text of a formula into postfix steps, in one pass and without recursion."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from varimech.errors import InputError, shown, unknown
from varimech.models.formula.operations import COMPARISONS, EQUALITIES, FUNCTIONS, SHORT_SPELLINGS, Step, error_at
from varimech.units.spelling import SUPERSCRIPTS

MAX_LENGTH = 200_000
MAX_NESTING = 500

CONSTANTS = {"pi": math.pi, "π": math.pi}

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    rf"|(?P<raised>⁻?[{_RAISED}]+)"
    rf"|(?P<name>[^\W\d{_RAISED}](?:[^\W{_RAISED}]|[\u0300-\u036f])*)(?P<call>\s*\()?"
    r"|(?P<sign>\*\*|[<>=!]=|\S)"
)
_SAME_SIGNS = {"^": "**", "−": "-", "–": "-", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="} | dict.fromkeys("×·⋅", "*")
_BINDING = {"compare": 1, "+": 2, "-": 2, "*": 3, "/": 3, "negative": 4, "**": 5}
_HINTS = {
    "=": "write only the right-hand side, and == to compare",
    ",": "write decimals with a point",
    ";": "separate arguments with commas",
    "%": "write a percentage as a fraction",
    "°": "write radians(30) for 30°",
    ".": "write functions and constants by their bare names, as in sqrt(x) and pi",
    **dict.fromkeys("[]{}", "use round brackets"),
    **dict.fromkeys(("&", "and"), "multiply two comparisons to require both"),
    **dict.fromkeys(("|", "or"), "take max(a, b) of two comparisons for either, and abs(x) for a magnitude"),
    "if": "write where(condition, then, otherwise)",
}


def parse(text: str) -> tuple[Step, ...]:
    """The steps of `text`, or an error that points at the place where it goes wrong."""
    if not isinstance(text, str) or not text.strip():
        raise InputError(f'the formula is {shown(text)}; give text such as "bore - shaft"')
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has {len(text)} characters, above the limit of {MAX_LENGTH}; split it up")
    return _Parser(text).run()


def _tokens(text: str) -> Iterator[tuple[str, str, int]]:
    for match in _TOKEN.finditer(text):
        if match["name"]:
            yield "call" if match["call"] else "name", match["name"], match.start()
        elif match["raised"]:
            if text[match.end() :].lstrip()[:1] == "^" or text.startswith("**", match.end()):
                raise error_at(text, match.start(), "a raised digit is raised again; add brackets")
            yield "sign", "**", match.start()
            yield "number", match[0].translate(SUPERSCRIPTS), match.start()
        elif match["number"]:
            yield "number", match[0].replace("−", "-"), match.start()
        else:
            yield "sign", _SAME_SIGNS.get(match[0], match[0]), match.start()


class _Parser:
    """Dijkstra's shunting yard. An open bracket or call waits as a step named "(", counting its arguments."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.steps: list[Step] = []
        self.waiting: list[Step] = []
        self.depth = 0

    def run(self) -> tuple[Step, ...]:
        wants_value = True
        for kind, token, position in _tokens(self.text):
            wants_value = self._value(kind, token, position) if wants_value else self._operator(kind, token, position)
        if wants_value:
            raise error_at(self.text, len(self.text), "the formula ends where a number or a name should follow")
        self._release(0)
        if self.waiting:
            raise error_at(self.text, self.waiting[-1].position, "this bracket is never closed")
        return tuple(self.steps)

    def _value(self, kind: str, token: str, position: int) -> bool:
        if kind == "number" or (kind == "name" and token in CONSTANTS):
            self.steps.append(Step("number", 0, position, CONSTANTS.get(token) or float(token)))
            return False
        if kind == "name":
            self.steps.append(Step("name", 0, position, token))
            return False
        if kind == "call":
            if token not in FUNCTIONS and token not in SHORT_SPELLINGS:
                problem = unknown("function", token, [*FUNCTIONS, *SHORT_SPELLINGS])
                raise error_at(self.text, position, f"{problem} For a product, write * before the bracket")
            self._nest(Step("(", 1, position, SHORT_SPELLINGS.get(token, token)))
        elif token == "(":
            self._nest(Step("(", 1, position))
        elif token == "-":
            self._nest(Step("negative", 1, position))
        elif token != "+":
            raise self._unexpected(token, position, "a number, a name or a bracket should stand here")
        return True

    def _operator(self, kind: str, token: str, position: int) -> bool:
        if kind != "sign" or token == "(":
            raise self._unexpected(token, position, "write an operator such as * before it")
        if token == "**":
            self._nest(Step("**", 2, position))
        elif token in _BINDING:
            self._release(_BINDING[token])
            self.waiting.append(Step(token, 2, position))
        elif token in COMPARISONS or token in EQUALITIES:
            self._comparison(token, position)
        elif token == ",":
            self._release(0)
            if not self.waiting or self.waiting[-1].detail is None:
                raise self._unexpected(token, position, "")
            self.waiting[-1] = self.waiting[-1]._replace(operands=self.waiting[-1].operands + 1)
        elif token == ")":
            self._close(position)
            return False
        else:
            raise self._unexpected(token, position, "the operators are + - * / ** and the comparisons")
        return True

    def _comparison(self, token: str, position: int) -> None:
        self._release(_BINDING["compare"] + 1)
        chained = self.waiting and self.waiting[-1].operation == "compare"
        chain = self.waiting.pop() if chained else Step("compare", 1, position, ())
        if chain.operands > MAX_NESTING:
            raise error_at(self.text, position, f"more than {MAX_NESTING} comparisons are chained; split them up")
        self.waiting.append(chain._replace(operands=chain.operands + 1, detail=(*chain.detail, token)))

    def _close(self, position: int) -> None:
        self._release(0)
        if not self.waiting:
            raise error_at(self.text, position, "this bracket closes none")
        _, given, start, function = self.waiting.pop()
        self.depth -= 1
        if function is None:
            return
        least, most = FUNCTIONS[function]
        if not least <= given <= most:
            needed = f"{least} argument{'s' if least > 1 else ''}{' or more' if most > least else ''}"
            raise error_at(self.text, start, f"{function} takes {needed}, not {given}")
        self.steps.append(Step(function, given, start))

    def _nest(self, step: Step) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            problem = f"the formula nests deeper than {MAX_NESTING} levels; name its parts as formulas of their own"
            raise error_at(self.text, step.position, problem)
        self.waiting.append(step)

    def _release(self, binding: int) -> None:
        """Emit the waiting operators that bind at least as tightly as `binding`, back to the open bracket."""
        while self.waiting and _BINDING.get(self.waiting[-1].operation, -1) >= binding:
            step = self.waiting.pop()
            self.depth -= step.operation in ("negative", "**")
            self.steps.append(step)

    def _unexpected(self, token: str, position: int, remedy: str) -> InputError:
        return error_at(self.text, position, f"unexpected {shown(token)}; {_HINTS.get(token, remedy)}")
