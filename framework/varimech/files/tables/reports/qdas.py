"""The Q-DAS ASCII transfer format (AQDEF): a .dfq file, or a .dfd description with its .dfx values.

A line is a key with a characteristic's number, as in `K2110/3 24.99`, or one part's values with no keys.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import attrs

from varimech.errors import InputError, located, shown
from varimech.files.tables.cells import Cell
from varimech.files.tables.reports.records import as_table, figure, some_rows
from varimech.files.tables.table import Table
from varimech.notices import Notice

_NEXT_CHARACTERISTIC, _NEXT_FIELD = SEPARATORS = "\x0f\x14"

_KEYED = re.compile(r"[Kk](\d{4})(?:/(\d{1,6}))?(?:/(\d{1,9}))?(?:/\d+)*(?:[ \t]+(.*))?", re.ASCII)
_DESCRIBING = re.compile(r"^[ \t]*K(?:0100|[12][01]\d\d)(?:/\d+)?[ \t]+\S", re.MULTILINE | re.IGNORECASE)
_VALUE, _ATTRIBUTE, _SUBGROUP = 1, 2, 80
# The fields of a value that has no keys, in their order; those that a line leaves out stay as in the line before.
_FIELDS = (_VALUE, _ATTRIBUTE, 4, 5, 6, 7, 8, 10, 11, 12)
_CARRIED = (4, 6, 7, 8, 10, 12)
_COLUMNS = {4: "time", 6: "batch", 7: "cavity", 8: "operator", 10: "machine", 12: "gauge", 14: "serial", 53: "order"}
_PART_NUMBER, _NUMBER, _NAME, _KIND, _UNIT = 1001, 2001, 2002, 2004, 2142
_NOMINAL, _LIMITS, _ALLOWANCES, _LIMIT_KINDS = 2101, (2110, 2111), (2112, 2113), (2120, 2121)
_SUBGROUP_SIZE, _SUBGROUP_KIND = 8500, 8501


@attrs.define
class _Characteristic:
    part: str
    keys: dict[int, tuple[int, str]] = attrs.Factory(dict)
    """The row and the text of each."""
    rows: list[int] = attrs.Factory(list)
    fields: dict[int, dict[int, str]] = attrs.Factory(lambda: defaultdict(dict))
    """By their key, then by the place of their value."""

    def text(self, key: int) -> str:
        return self.keys.get(key, (0, ""))[1]

    def number(self, key: int) -> float | None:
        if not (text := self.text(key)):
            return None
        if isinstance(value := figure(text), str):
            raise InputError(f"row {self.keys[key][0]} gives K{key} as {shown(text)}; it must be a number")
        return value

    @property
    def is_counted(self) -> bool:
        """Whether it counts defects or grades parts, and so has no readings."""
        return self.text(_KIND) not in ("", "0")

    def limit(self, side: int) -> Cell:
        # Kind 0 is no limit, and kind 2 a natural boundary, such as the 0 of a flatness, which no part can break.
        if self.number(_LIMIT_KINDS[side]) in (0, 2):
            return ""
        if (limit := self.number(_LIMITS[side])) is not None:
            return limit
        nominal, allowance = self.number(_NOMINAL), self.number(_ALLOWANCES[side])
        return "" if nominal is None or allowance is None else float(f"{nominal + allowance:.15g}")

    def subgroups(self) -> dict[int, str]:
        size = self.number(_SUBGROUP_SIZE) or 0
        if self.fields[_SUBGROUP] or size < 2 or self.number(_SUBGROUP_KIND):
            return self.fields[_SUBGROUP]
        return {place: str(int(place // size) + 1) for place in range(len(self.rows))}


def recognises(path: Path, text: str) -> bool:
    lines = [line for line in text[:5000].split("\n")[:30] if line.strip()]
    keyed = [line for line in lines if _KEYED.fullmatch(line.strip())]
    # A table may have specimens labelled K1001, K1002 and so on, but then no K0100, stroke or K2001 beside them.
    is_described = any(_DESCRIBING.match(line) and re.match(r"\s*K(0100|2...\/)", line, re.I) for line in keyed)
    return is_described or path.suffix.lower() == ".dfx" or (bool(keyed) and path.suffix.lower() in (".dfq", ".dfd"))


def read(path: Path, text: str, load: Callable[[Path], str]) -> Table:
    """The readings that their attributes call valid. `load` gives the text of the other file of a pair."""
    file = _File()
    if path.suffix.lower() == ".dfx" and not _DESCRIBING.search(text):
        description = _partner(path, ".dfd", "its characteristics")
        with located(description.name):
            file.read(load(description))
    file.read(text)
    if path.suffix.lower() == ".dfd" and not any(each.rows for each in file.characteristics.values()):
        values = _partner(path, ".dfx", "its readings")
        with located(values.name):
            file.read(load(values))
    return file.table(str(path))


def _partner(path: Path, suffix: str, holding: str) -> Path:
    for other in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
        if other.is_file():
            return other
    raise InputError(f"{holding} are in {path.with_suffix(suffix).name}, which is missing; put it in the same folder")


class _File:
    def __init__(self) -> None:
        self.characteristics: dict[int, _Characteristic] = {}
        self._common: dict[int, tuple[int, str]] = {}
        self._part = self._measured = ""
        self._notes: list[int] = []

    def read(self, text: str) -> None:
        for row, line in enumerate(text.replace("\xa0", " ").split("\n"), start=1):
            if not (line := line.strip(" \t")):
                continue
            if keyed := _KEYED.fullmatch(line):
                self._keyed(row, int(keyed[1]), keyed[2], keyed[3], keyed[4] or "")
            elif re.match(r"[Kk]\d{3}", line):
                raise InputError(f"row {row} ({shown(line, 40)}) is not a key with its value, as in 'K0001/1 25.01'")
            elif re.match(r"[^\W\d]{2}|[#;/=*]", line) and not re.search(f"[{SEPARATORS}]", line):
                self._notes.append(row)
            else:
                for number, portion in enumerate(line.split(_NEXT_CHARACTERISTIC), start=1):
                    if portion.strip() or number in self.characteristics:
                        self._unkeyed(row, self._described(row, number), portion)

    def _described(self, row: int, number: int) -> _Characteristic:
        if number not in self.characteristics:
            raise InputError(
                f"row {row} has a value of characteristic {number}, which no key such as K2001/{number} describes "
                "above it; export the file again"
            )
        return self.characteristics[number]

    def _unkeyed(self, row: int, found: _Characteristic, portion: str) -> None:
        place, self._measured = len(found.rows), found.part
        found.rows.append(row)
        given = portion.split(_NEXT_FIELD)
        for key, text in zip(_FIELDS, given, strict=False):
            if text := text.strip():
                found.fields[key][place] = text
        for key in _CARRIED:
            if key in found.fields and place not in (field := found.fields[key]) and place - 1 in field:
                field[place] = field[place - 1]

    def _keyed(self, row: int, key: int, number: str | None, place: str | None, text: str) -> None:
        if key == _PART_NUMBER:
            self._part = text.strip()
        if 100 <= key < 2000 or 3000 <= key < 8000 or key >= 9000:
            return
        if number is None:
            for count, each in enumerate(text.split(_NEXT_CHARACTERISTIC), start=1):
                self._set(row, key, count, None, each.strip())
        elif int(number):
            self._set(row, key, int(number), place, text.strip())
        elif key == _VALUE:
            raise InputError(f"row {row} gives one reading to all characteristics (K0001/0); give its number")
        elif key >= 100:
            self._common[key] = row, text.strip()
        else:
            for count, found in self.characteristics.items():
                # Of a file of several parts, only the part just measured is meant.
                if found.rows and (place or found.part == self._measured):
                    self._set(row, key, count, place, text.strip())

    def _set(self, row: int, key: int, number: int, place: str | None, text: str) -> None:
        if key >= 100:
            if text:
                found = self.characteristics.setdefault(number, _Characteristic(self._part))
                if key in (_NUMBER, _NAME, _UNIT, *_LIMITS) and found.rows and not _same(found.text(key) or text, text):
                    raise InputError(
                        f"row {row} changes K{key} of characteristic {number} from {shown(found.text(key))} to "
                        f"{shown(text)} after its readings; keep files of different plans apart"
                    )
                found.keys[key] = row, text
            return
        found = self._described(row, number)
        if key in (_VALUE, 20):
            found.rows.append(row)
            self._measured = found.part
            fields = zip(_FIELDS, text.split(_NEXT_FIELD), strict=False)
            for field, each in fields:
                found.fields[field][len(found.rows) - 1] = each.strip()
        elif (index := int(place or 0) or len(found.rows)) and index <= len(found.rows):
            found.fields[key][index - 1] = text
        elif key == _ATTRIBUTE:
            raise InputError(f"row {row} gives the attribute of a reading that is not above it; export the file again")

    def _names(self) -> dict[int, str]:
        """The description; with the number where that is not enough, and then the part."""
        every = self.characteristics
        names = {count: each.text(_NAME) or each.text(_NUMBER) or str(count) for count, each in every.items()}
        additions: list[Callable[[int], str]] = [lambda at: every[at].text(_NUMBER), lambda at: every[at].part, str]
        plain = dict(names)
        for addition in additions:
            uses = Counter(names.values())
            names |= {at: f"{plain[at]} ({addition(at)})" for at, name in names.items() if uses[name] > 1}
        return names

    def table(self, source: str) -> Table:
        rows: list[int] = []
        columns: dict[str, list[Cell]] = defaultdict(list)
        warnings = []
        if self._notes:
            warnings.append(Notice("rows-left-out", f"left out as neither keys nor values: {some_rows(self._notes)}"))
        for count, name in self._names().items():
            found = self.characteristics[count]
            found.keys = self._common | found.keys
            if found.is_counted or not found.rows:
                reason = "counts defects or grades parts (K2004)" if found.is_counted else "has no readings"
                warnings.append(Notice("not-rated", f"{name!r} {reason}, so it has no law", name))
                continue
            void = _void(found)
            warnings += _left_out(name, found, void)
            valid = [place for place in range(len(found.rows)) if place not in void]
            rows += (found.rows[place] for place in valid)
            nominal = found.number(_NOMINAL)
            shared: dict[str, Cell] = {"characteristic": name, "number": found.text(_NUMBER)}
            specified: dict[str, Cell] = {"unit": found.text(_UNIT), "nominal": "" if nominal is None else nominal}
            specified |= {"lower limit": found.limit(0), "upper limit": found.limit(1), "part type": found.part}
            for heading, cell in shared.items():
                columns[heading] += [cell] * len(valid)
            columns["value"] += (figure(found.fields[_VALUE][place]) for place in valid)
            for heading, cell in specified.items():
                columns[heading] += [cell] * len(valid)
            columns["part"] += (place + 1.0 for place in valid)
            for heading, field in (
                *((each, found.fields[key]) for key, each in _COLUMNS.items()),
                ("subgroup", found.subgroups()),
            ):
                columns[heading] += (
                    [field.get(place, "").removeprefix("#") for place in valid] if field else [""] * len(valid)
                )
        return as_table(source, rows, columns, warnings)


def _same(first: str, second: str) -> bool:
    return figure(first) == figure(second)


def _void(found: _Characteristic) -> dict[int, str]:
    """Why some values are no readings, by their places. Only attribute 0 marks a valid one."""
    values, attributes = found.fields[_VALUE], found.fields[_ATTRIBUTE]
    void = {place: "no value" for place in range(len(found.rows)) if not values.get(place)}
    for place, text in attributes.items():
        if text not in ("", "0") and (code := figure(text)) != 0:
            if isinstance(code, str):
                raise InputError(
                    f"the reading in row {found.rows[place]} has the attribute {shown(text)}, not a number"
                )
            void[place] = f"attribute {code:g}"
    return void


def _left_out(name: str, found: _Characteristic, void: dict[int, str]) -> Iterator[Notice]:
    by_reason = defaultdict(list)
    for place in sorted(void):
        by_reason[void[place]].append(found.rows[place])
    if void:
        reasons = "; ".join(f"{reason} in {some_rows(rows)}" for reason, rows in by_reason.items())
        message = f"the file marks {len(void)} of the {len(found.rows)} values of {name!r} as not valid ({reasons})"
        yield Notice("invalid-readings", f"{message}; left out", name)
