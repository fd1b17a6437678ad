import pytest

import varimech as vm
from varimech.errors import InputError
from varimech.files.tables import headings
from varimech.files.tables.headings import split_unit, unit_doubt
from varimech.units import check_unit

UNITS = {
    "Winkel [Grad]": "deg",
    "Life (h)": "h",
    "Standzeit (min)": "min",
    "x [h]": "h",
    "x in min": "min",
    "Mass (t)": "t",
    "Volume (L)": "L",
    "Length (m)": "m",
    "Normal force (N)": "N",
    "Supply (V)": "V",
    "Temperature (F)": "degF",
    "Oil temp [C]": "degC",
    "Height (h) [mm]": "mm",
    "d [mm] (min)": "mm",
    "d [mm] [left]": "mm",
    "d, mm (min)": "mm",
    "n [min-1]": "min**-1",
    "n [min⁻¹]": "min**-1",
    "feed [mm/U]": "mm/rev",
    "k [W/(m K)]": "W/(m*K)",
    "Rm [N/mm**2]": "N/mm**2",
    "wear [um/Mcycle]": "um/Mcycle",
}
NO_UNITS = "Height (h);Thickness (t);Length (L);d (min);Höhe (H);Force (F);Time (t);Area (A);Width (W);Mass (m);Gap (s)"
NO_UNITS += ";Clearance (Min.);Length (L2);Tangential force (Ft);Height, h;Speed (N);Lot [pcs];Thickness [t];Mass (m2)"


@pytest.mark.parametrize("heading", UNITS)
def test_a_usual_unit_is_read(heading):
    assert (split_unit(heading)[1], unit_doubt(heading)) == (UNITS[heading], None)


@pytest.mark.parametrize("heading", NO_UNITS.split(";"))
def test_a_symbol_is_not_a_unit(heading):
    assert split_unit(heading)[1] is None


def test_letters_that_may_be_either_are_doubted():
    assert "'h'" in unit_doubt("Run-in (h)")
    assert unit_doubt("Height (h)") is None


@pytest.mark.parametrize("heading", ["d [a]", "Rauheit [Ra]", "d [grad]", "d [Pos]", "d [u]"])
def test_what_is_not_on_the_list_is_never_a_rare_unit(heading):
    with pytest.raises(InputError):
        check_unit(split_unit(heading)[1])


def test_every_listed_unit_is_known():
    for unit in {*headings._LETTERS.values(), *headings._EXACT.values(), *headings._WORDS.values()}:
        check_unit(unit)


@pytest.mark.parametrize(("unit", "warned"), [(None, True), ("min", True), ("h", False), ("mm", False)])
def test_a_fit_says_when_it_left_letters_unread(tmp_path, unit, warned):
    (tmp_path / "runs.csv").write_text("Run-in (h)\n" + "\n".join(f"{4 + n * 0.13:.2f}" for n in range(12)))
    fit = vm.fit(tmp_path / "runs.csv", unit=unit, dist="normal")
    assert ("unknown-unit" in [each.code for each in fit.warnings]) == warned
