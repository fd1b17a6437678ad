"""Which legacy code page a file is in.

A table of numbers holds a handful of letters, too few for a statistical detector, which reads "±" and "µ" as almost
anything. So the usual Western and Cyrillic pages are judged first, on whether their words and symbols make sense.
"""

from __future__ import annotations

import re
from contextlib import suppress

# In order of preference when two read equally well.
_PAGES = ("cp1252", "cp1251", "cp1250", "cp850", "cp866", "koi8-r", "mac-roman")
_SYMBOLS = frozenset("±°²³×·№§€‰–—…‘’“”„«»\xa0")
_COMMON_LATIN = frozenset("äöüßéèêàáâçñíóúãõåæøčěřšžłąęśżćńőű")
_COMMON_CYRILLIC = frozenset("оеаинтсрвлкмдпуія")
_RUN = re.compile(r"[^\W\d_²³]+|[^\x00-\x7f]")
_MARK_IN_WORD = re.compile(r"[^\W\d][„“”‘«»…‰§€№][^\W\d]")
_STRAY = re.compile("[\udc80-\udcff]")
_SAMPLE_WORDS = 500
# Chinese, Japanese and Korean pages spell ±, ° and µ with two bytes, each page with its own.
_DOUBLE_BYTE_PAGES = ("gbk", "cp932", "cp949", "cp950")
_SIGN_AFTER_NUMBER = re.compile(r"[0-9%] ?(?:[±°℃](?![^\x00-\x7f±])|[µμ]m\b)|[a-z] ?± ?[0-9]|[\[(\"][µμ]m\b")


def decode_legacy(data: bytes) -> str:
    """Bytes that are not UTF-8, read in the code page under which they make most sense."""
    for page in _DOUBLE_BYTE_PAGES:
        with suppress(UnicodeDecodeError):
            if _SIGN_AFTER_NUMBER.search(text := data.decode(page)):
                return text
    # An editor of each kind has saved the file: it is UTF-8 but for a few Western letters.
    mixed, strays = _STRAY.subn(
        lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), data.decode("utf-8", "surrogateescape")
    )
    if len(mixed) - len(mixed.encode("ascii", "ignore")) >= 2 * strays:
        return mixed
    words = (match[0] for match in re.finditer(rb"[A-Za-z\x80-\xff]+", data) if not match[0].isascii())
    sample = b" ".join(word[:100] for word, _ in zip(words, range(_SAMPLE_WORDS), strict=False))
    scores = {page: _sense(sample.decode(page, "replace")) for page in _PAGES}
    page = max(scores, key=scores.__getitem__)
    if scores[page] < 0.5:
        import charset_normalizer

        detected = charset_normalizer.from_bytes(data[:100_000]).best()
        if detected is not None and not detected.encoding.startswith("utf"):
            page = detected.encoding
    return data.decode(page, "replace")


def _sense(text: str) -> float:
    """How plausible the characters beyond ASCII are, on average: about 1 for real text, 0 or less for a misreading."""
    total = sum(_run_sense(run) for run in _RUN.findall(text) if not run.isascii())
    total -= 2 * len(_MARK_IN_WORD.findall(text))
    return total / max(sum(not character.isascii() for character in text), 1)


def _run_sense(run: str) -> float:
    if run in _SYMBOLS or re.fullmatch("Ø[A-Za-z]?|µ[A-Za-z]{0,3}", run):
        return 1.0
    foreign = [character for character in run.lower() if not character.isascii()]
    if not run.isalpha() or "µ" in run:
        return -len(foreign)
    if all("Ѐ" <= character <= "ӿ" for character in run):
        sense = sum(1.0 if character in _COMMON_CYRILLIC else 0.6 for character in foreign)
        # Each of cp1251 and KOI8-R reads the other with its case swapped; units such as МПа mix cases too.
        return sense if run[1:].islower() else 0.95 * sense if run.isupper() or len(run) <= 3 else 0.0
    regular = run[1:].islower() or run.isupper() or len(run) == 1
    if regular and all("À" <= character <= "ſ" for character in foreign) and len(foreign) <= (len(run) + 1) * 0.6:
        return sum(0.9 if character in _COMMON_LATIN else 0.5 for character in foreign)
    return -len(foreign)
