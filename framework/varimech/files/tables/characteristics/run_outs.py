"""Which lives are run-outs, from a column of flags as people write them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varimech.errors import InputError, shown
from varimech.files.tables.characteristics.finding import Characteristic
from varimech.files.tables.headings import folded
from varimech.files.tables.table import Table
from varimech.notices import Notice
from varimech.values import Array

# Each is matched against text in lower case, without spaces. The stems serve in headings as well as in cells.
_CENSORED = r"cens[ou]r|zensiert|zensur|suspen|sospes|run?outs?|ranout|durchl[aä]e?uf|цензур|приостан"
_SURVIVED = (
    rf"{_CENSORED}|surviv(?!al)|sobreviv|running|working|operating|inservice|alive|intact|intakt|überleb|inbetrieb|läuft|"
    r"enservice|funciona|исправ|работает"
)
_FAILED = (
    r"fail|broke|fractur|ruptur|rompu|dead|died|death|event|ausf[aä]ll|ausgefallen|bruch|gebrochen|defe[ck]t|"
    r"d[ée]faill|panne|fall[oa]|falh[ao]|aver[ií]a|guasto|rott[ou]|отказ|разруш|слом"
)
_NOT = r"not?|non|never|nicht|kein\w{0,2}|ohne|without|sans|pas|não|sem|sin|senza|не|нет|без"
_YES = re.compile(r"1([.,]0*)?|true|t|y(es)?|x|ja?|wahr|oui|vrai|s[ií]m?|sì|verdadero|vero|tak|ano|да|истина")
_NO = re.compile(r"0([.,]0*)?|false|no?|nein|nee|falsch|non|faux|falso|não|nie|ne|нет|ложь")
_LETTERS = {"s": True, "c": True, "ro": True, "ok": True, "+": True, "f": False}
_LIFE = re.compile(
    r"life|lives|time|hour|cycle|mile|ttf|\b(age|h|hrs?|km|days?|revs?)\b|dauer|zeit|stunden|zykl|lastspiel|"
    r"lastwechsel|durée|\bvi(e|da|ta)\b|heures|horas|ciclos|наработ|ресурс|цикл|час"
)
_STATE = re.compile(r"status|state|zustand|état|estado|stato|статус|состояние|^(delta|δ|r\.?o\.?|flag)$")
_MOST_FLAGS = 6


def _is_negated(text: str) -> bool:
    """A negation is a word or a prefix of its own: there is none in "run failed", nor in "No. failed"."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text).casefold()
    alone = rf"\b(?:{_NOT})\b(?!\.|\s*of\b)|n['’]t\b"
    return bool(re.search(rf"{alone}|\b(?:{_NOT}|un)(?:{_SURVIVED}|{_FAILED})|(?:free|frei)\b", words))


def _survives(text: str) -> bool | None:
    """Whether words speak of a run-out, of a failure, or of neither or both."""
    said = {
        means != _is_negated(text)
        for stems, means in ((_SURVIVED, True), (_FAILED, False))
        if re.search(stems, folded(text))
    }
    return said.pop() if len(said) == 1 else None


def _yes_survives(heading: str) -> bool | None:
    """What a heading says that 1 means, by its legend, as in `status (1 = failed, 0 = running)`, or by its words."""
    for key, words in re.findall(r"(\w+)\s*[=:]\s*([^\d,;/=:]+)", heading.casefold()):
        if (said := _survives(words)) is not None and (_YES.fullmatch(key) or _NO.fullmatch(key)):
            return said is bool(_YES.fullmatch(key))
    for words, key in re.findall(r"([^\d,;/=:(\[]+)[=:]\s*([01])\b", heading.casefold()):
        if (said := _survives(words)) is not None:
            return said is (key == "1")
    return _survives(heading)


def _meanings(texts: set[str], heading: str) -> tuple[dict[str, bool], bool]:
    """Whether each known flag marks a run-out, and whether any is a mere yes or no, which the heading explains."""
    words = {text: folded(text) for text in texts}
    # Beside T, an F is false; beside N, an S is "sí".
    letters = {key: each for key, each in _LETTERS.items() if {"f": "t", "s": "n"}.get(key) not in words.values()}
    yes = _yes_survives(heading) is not False
    known, is_bare = {}, False
    for text, word in words.items():
        if word in letters:
            known[text] = letters[word]
        elif (is_yes := word == "s" or bool(_YES.fullmatch(word))) or word == "f" or _NO.fullmatch(word):
            known[text], is_bare = is_yes == yes, True
        elif (said := _survives(text)) is not None:
            known[text] = said
    return known, is_bare


def read_flags(texts: Sequence[str], heading: str, places: Sequence[str]) -> tuple[NDArray[np.bool_], list[Notice]]:
    """Which of the flags mark run-outs. `places` names each flag's place, for an error."""
    known, is_bare = _meanings(set(texts), heading)
    doubts = []
    if "" in texts and len(kinds := set(known.values())) == 1:
        known[""] = not kinds.pop()
        doubts.append("some cells are blank")
    if wrong := [place for place, text in enumerate(texts) if text not in known]:
        more = f" (and {len(wrong) - 1} more)" if len(wrong) > 1 else ""
        raise InputError(
            f"{shown(texts[wrong[0]]) if texts[wrong[0]] else 'the blank'} in {places[wrong[0]]}{more} marks neither "
            "a run-out nor a failure; write S or suspended for a run-out, and F or failed for a failure"
        )
    if is_bare and (said := _yes_survives(heading)) is not True:
        doubts.append("its name speaks of failures" if said is False else "its name does not say what it marks")
    elif is_bare and _is_negated(heading):
        doubts.append("its name holds a negation")
    flags = np.array([known[text] for text in texts], dtype=bool)
    if not doubts:
        return flags, []
    run_out, failed = (
        " or ".join(sorted(repr(text) if text else "a blank" for text in known if known[text] == kind)) or "nothing"
        for kind in (True, False)
    )
    message = (
        f"in {heading!r}, {run_out} was read as a run-out ({flags.sum()} units) and {failed} as a failure "
        f"({(~flags).sum()}), as {' and '.join(doubts)}; if that is the wrong way round, write S and F"
    )
    return flags, [Notice("censoring-flags", message)]


def from_column(found: Characteristic, places: Any, column: Any) -> tuple[NDArray[np.bool_], list[Notice]]:
    """The flags of the readings in these `places` among the table's rows."""
    table = found.table
    position = table._position(column)
    heading = table.names[position]
    if position in found.positions:
        raise InputError(f"{table.source}: column and censored both name {heading!r}; give two columns")
    if len(found.positions) > 1:
        raise InputError(f"{table.source}: a flag marks one life in its row; with censored, give one column of lives")
    own = table._part(places)
    try:
        return read_flags(own._texts(position), heading, [f"row {row}" for row in own.rows])
    except InputError as error:
        raise InputError(f"{table.source}, column {heading!r}: {error}") from None


def from_array(flags: Any, kept: NDArray[np.bool_]) -> tuple[NDArray[np.bool_], list[Notice]]:
    """The flags of those values of an array that are `kept`."""
    given = np.asarray(flags, dtype=object)
    if given.shape != kept.shape:
        raise InputError(
            f"censored is {shown(flags)}; give a flag for each of the {len(kept)} lives, true for a run-out"
        )
    name = getattr(flags, "name", None)
    places = [f"censored[{place}]" for place in np.flatnonzero(kept)]
    return read_flags(
        [str(each).strip() for each in given[kept]], name if isinstance(name, str) else "censored", places
    )


def _is_life(heading: str) -> bool:
    return bool(_LIFE.search(heading.casefold().replace("_", " ")))


def unflagged(heading: str, lives: Array) -> Iterator[Notice]:
    """A warning if lives pile up at the greatest, as they do when a test is stopped."""
    if not _is_life(heading):
        return
    values, counts = np.unique(lives, return_counts=True)
    # A coarse clock makes ties everywhere, so the pile must be much the highest.
    if len(values) > 3 and counts[-1] >= 3 * counts[:-1].max() - 1:
        message = (
            f"{counts[-1]} of the {len(lives)} lives equal the greatest, {values[-1]:g}; if the test ended there, "
            "they are run-outs, so mark them in a column for the censored option (--censored)"
        )
        yield Notice("censoring-ignored", message)


def unused_flags(found: Characteristic) -> Iterator[Notice]:
    """A warning for a column that seems to mark run-outs among these readings."""
    table: Table = found.table
    if len(found.positions) > 1 or table._is_report:
        return
    is_life = _is_life(table.names[found.positions[0]])
    for position, heading in enumerate(table.names):
        texts = set(table._grid.survey(position).distinct)
        if position in found.positions or (len(texts) > _MOST_FLAGS and not is_life):
            continue
        known, is_bare = _meanings(texts, heading) if len(texts) <= _MOST_FLAGS else ({}, False)
        is_named = any(re.search(_CENSORED, folded(text)) for text in (heading, *known))
        is_named |= {folded(text) for text in texts} == {"f", "s"}
        is_state = _yes_survives(heading) is not None or bool(_STATE.search(heading.casefold()))
        is_worded = len(known) == len(texts) and not is_bare and len(set(known.values())) == 2
        are_flags = known and len(known) >= len(texts) - 1 and (is_named or (is_life and (is_state or is_worded)))
        is_remarked = is_life and table._grid.survey(position).is_text and any(_survives(text[:100]) for text in texts)
        if not (are_flags or is_remarked):
            continue
        every = set(table._grid.cells(position, np.arange(len(table._grid.rows))))
        if is_remarked or any(known.values()) or len(every) > 1:
            how = "dropping run-outs or fitting them" if position in table._filtered else "fitting run-outs"
            message = (
                f"{heading!r} seems to mark run-outs, and {how} as failures makes lives look too short; "
                "name it with the censored option (--censored)"
            )
            yield Notice("censoring-ignored", message)
            return
