"""Text out of files, in any usual encoding."""

from __future__ import annotations

import codecs
import os
from pathlib import Path

from varimech.errors import InputError, located, shown
from varimech.files.code_pages import decode_legacy
from varimech.writing import reason

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTROL = [chr(code) for code in (*range(0x01, 0x09), *range(0x0E, 0x1A))]
_BINARY = "it is not a text file; save it as plain text in UTF-8"


def read_text(path: Path, *, limit: int, encoding: str | None = None) -> str:
    """The text of a file of at most `limit` bytes, with every line ending as "\\n". Errors name the file."""
    data = read_bytes(path, limit=limit)
    with located(str(path)):
        return decode(data, encoding)


def read_bytes(path: Path, *, limit: int) -> bytes:
    """The content of a file or pipe of at most `limit` bytes. Errors name the file."""
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder; give the path of a file")
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check its name and folder") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {reason(error)}") from None
    if len(data) > limit:
        size = f"{limit / 1e6:.3g} MB" if limit >= 1e5 else f"{limit} bytes"
        raise InputError(f"{path} is larger than the limit of {size}; check that it is the right file, or split it")
    return data


def decode(data: bytes, encoding: str | None = None, *, allowed: str = "") -> str:
    """Bytes as text, with no control characters but those `allowed`.

    A byte-order mark outranks `encoding`, which outranks detection.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _wide_encoding(data)
    try:
        text = data.decode(known or "utf-8")
    except (LookupError, TypeError):
        raise InputError(f"encoding is {shown(encoding)}; give one such as 'utf-8', 'cp1252' or 'cp1251'") from None
    except ValueError as error:
        if marked or encoding:
            place = f" at byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
            raise InputError(f"the text is not valid {known}{place}; save the file again in UTF-8") from None
        if known:
            raise InputError(_BINARY) from None
        check_is_text(data.decode("latin-1"), allowed)
        text = decode_legacy(data)
    # DOS programs and fixed-width exports pad with these; joined or twice-saved files repeat the mark.
    text = text.rstrip("\x00\x1a").replace("\x00", " ").replace("\ufeff", "").removeprefix("ï»¿")
    check_is_text(text, allowed)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def check_is_text(text: str, allowed: str = "") -> None:
    if any(character in text for character in _CONTROL if character not in allowed):
        raise InputError(_BINARY) from None


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, told by where the zero bytes of digits and spaces fall."""
    head = data.rstrip(b"\x00")[:4096]
    if b"\x00" not in head:
        return None
    zeros = [head[start::4].count(0) / max(len(head[start::4]), 1) for start in range(4)]
    if min(zeros[2:]) > 0.9:
        return "utf-32-le"
    if min(zeros[:2]) > 0.9:
        return "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if abs(odd - even) < 0.4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"
