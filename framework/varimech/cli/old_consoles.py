"""Print through a code page that lacks some of our signs, as a Windows pipe does: `≥` becomes `>=`."""

from __future__ import annotations

import codecs
import io
import os
import sys
import unicodedata

_PLAIN = {
    "≥": ">=", "≤": "<=", "≠": "!=", "≈": "~", "±": "+/-", "−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "→": "->",
    "←": "<-", "√": "sqrt", "∞": "inf", "▸": ">", "─": "-", "°": "deg", "µ": "u", "μ": "u", "Ø": "dia ", "′": "'",
    "″": '"', "²": "^2", "³": "^3", "½": "1/2", "‰": "permille", "ß": "ss", "‘": "'", "’": "'", "“": '"', "”": '"',
}  # fmt: skip
_HANDLER = "varimech-plain"


def spell_out_missing_signs() -> None:
    """Make standard output and standard error write what they cannot encode in plain letters."""
    codecs.register_error(_HANDLER, _replace)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # The C locale of a container or a cron job claims ASCII only because nobody set one.
            unset = codecs.lookup(stream.encoding).name == "ascii" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if unset else None, errors=_HANDLER)


def _replace(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_plain, error.object[error.start : error.end])), error.end


def _plain(sign: str) -> str:
    if sign in _PLAIN:
        return _PLAIN[sign]
    words = unicodedata.name(sign, "").split()
    if words[:1] == ["GREEK"] and words[-2] == "LETTER":
        return words[-1].lower() if sign.islower() else words[-1].title()
    bare = unicodedata.normalize("NFKD", sign).replace("−", "-").encode("ascii", "ignore").decode()
    # An escape keeps two names apart where question marks would not.
    return bare or sign.encode("ascii", "backslashreplace").decode()
