"""Long files are read in bulk, and give just what a reading cell by cell gives."""

import numpy as np
import pytest

import varimech as vm
from varimech.files.tables import long_text, text_table
from varimech.files.tables.long_text import LongColumn

ROWS = 6500
SIZES = np.random.default_rng(1).normal(20, 0.02, ROWS).round(4)


def lines(form="{n},{shift},{d}", header="part,shift,d [mm]", mark="."):
    shifts = ("day", "night, late" if '"' in form else "nüchtern")
    return [header, *(form.format(n=n, shift=shifts[n % 2], d=str(d).replace(".", mark)) for n, d in enumerate(SIZES))]


def outcome(path):
    try:
        table = vm.read_table(path)
        return table.column("d").tolist(), table.unit("d"), table.rows, table.text(len(table.names) // 2 + 1)
    except vm.InputError as error:
        return str(error)


@pytest.mark.parametrize(
    "text",
    [
        lines(),
        lines("{n};{shift};{d}", "Lot 4\n\npart;shift;d [mm]", ","),
        lines('"{n}", "{shift}","{d}"', '"part","shift","d"'),
        lines("SN{n}\t {d} \t{shift}\t", "part\td\tshift\t"),
        lines("{d}", "d"),
        lines("{d}", "d, mm", ","),
    ],
)
def test_long_files_are_read_in_bulk(tmp_path, text):
    (tmp_path / "long.csv").write_text("\n".join(text), "utf-8")
    table = vm.read_table(tmp_path / "long.csv")
    assert isinstance(table._grid.columns[0], LongColumn)
    assert np.array_equal(table.column("d"), SIZES)
    if "shift" in table.names:
        assert np.array_equal(vm.read_table(tmp_path / "long.csv", where={"shift": "day"}).column("d"), SIZES[::2])


@pytest.mark.parametrize(
    "line",
    [
        *(f"7,day,{cell}" for cell in ("n/a", "", "1e999", "2.0.1", "20,01", '"20,001"', "20 um", "−20.5", "1_0", "-")),
        *("", "7,day", "part,shift,d [mm]", "Mean,,20.0", "# 7,day,20.5", '7,"day,20.5', '7,"da\ny",20.5'),
        f"7,day,{'1' * 40}",
    ],
)
def test_no_check_is_lost(tmp_path, monkeypatch, line):
    # Short samples keep the test quick; the odd lines lie beyond them, more often than each form is parsed.
    monkeypatch.setattr(long_text, "SAMPLE_ROWS", 20)
    monkeypatch.setattr(long_text, "_SHORTEST", 100)
    text = lines()[:700]
    for place in range(250, 450, 25):
        text[place] = line
    (tmp_path / "long.csv").write_text("\n".join(text), "utf-8")
    in_bulk = outcome(tmp_path / "long.csv")
    monkeypatch.setattr(text_table, "thin", lambda *_: None)
    assert in_bulk == outcome(tmp_path / "long.csv")


@pytest.mark.parametrize("remark", ["checked by Ann", "setting {n}", "# set to {n}", "offset {n} = 0.5 mm"])
def test_a_header_beyond_the_limit(tmp_path, remark):
    path = tmp_path / "late.csv"
    path.write_text("\n".join([*(remark.format(n=n) for n in range(2100)), "part,d", "1,1.5", "2,2.5", "3,4.5"]))
    with pytest.raises(vm.InputError, match=r"starts at row 2102, beyond the limit of 2,000 rows"):
        vm.fit(path, column="d")
    assert vm.fit(path, column="d", header=2101).values == (1.5, 2.5, 4.5)
