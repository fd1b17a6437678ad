"""Rows of limits and statistics are left out by their pattern; readings, however odd, are not."""

import statistics

import pytest

import varimech as vm

SIZES = [12.402, 12.398, 12.409, 12.392, 12.405, 12.419, 12.414, 12.39]
MEAN, STD = statistics.mean(SIZES), statistics.stdev(SIZES)
LABELS = {
    "numbers": [str(n + 1) for n in range(8)],
    "serials": [f"SN-{n + 98}" for n in range(8)],
    "times": [f"{n + 6}:30" for n in range(8)],
    "codes": ["X7F2K", "9QQ1A", "B44ZT", "K0P7W", "77ABC", "M3M3X", "ZZ9YA", "H5T81"],
    "shifts": ["day", "night"] * 4,
    "names": ["oak", "ash", "elm", "fir", "yew", "box", "bay", "fig"],
}


@pytest.fixture
def read(tmp_path):
    def column(rows, header="part,d"):
        (tmp_path / "gauge.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), "utf-8")
        found = vm.read_table(tmp_path / "gauge.csv")
        return found.column("d").tolist(), [notice.code for notice in found.warnings]

    return column


def body(labels):
    return list(zip(LABELS[labels], SIZES, strict=True))


@pytest.mark.parametrize("labels", ["numbers", "serials", "times", "codes", "shifts"])
@pytest.mark.parametrize("words", [("Felső határ", "Alsó határ"), ("上限", "下限"), ("Yläraja", "Alaraja")])
def test_limits_above_or_below_in_any_language(read, labels, words):
    limits = list(zip(words, (12.46, 12.34), strict=True))
    assert read(limits + body(labels)) == read(body(labels) + limits) == (SIZES, ["rows-left-out"])


@pytest.mark.parametrize("labels", LABELS)
def test_statistics_below_in_any_language(read, labels):
    foot = [("Átlag", f"{MEAN:.3f}"), ("Szórás", f"{STD:.4f}"), ("Átlag + 2 s", f"{MEAN + 2 * STD:.3f}")]
    assert read(body(labels) + foot) == (SIZES, ["rows-left-out"])


@pytest.mark.parametrize("row", [("Keskiarvo", f"{MEAN:.4f}"), ("Yhteensä", f"{sum(SIZES):.3f}")])
def test_one_statistic_below_numbered_rows(read, row):
    assert read([*body("numbers"), row]) == (SIZES, ["rows-left-out"])


def test_one_limit_above_numbered_rows(read):
    assert read([("Yläraja", 12.46), *body("numbers")]) == (SIZES, ["rows-left-out"])


def test_labels_in_a_second_column_or_beside_an_empty_one(read):
    limits = [("Yläraja", 12.46), ("Alaraja", 12.34)]
    assert read([("2024-03-01", *row) for row in limits + body("numbers")], "day,part,d")[0] == SIZES
    assert read([*limits, *(("", size) for size in SIZES)], ",d")[0] == SIZES
    assert read([row[::-1] for row in limits + body("numbers")], "d,part")[0] == SIZES


@pytest.mark.parametrize(
    "foot",
    [
        [("最大", max(SIZES))],
        [("Darab", len(SIZES))],
        [("Tűrés +", 0.06), ("Tűrés -", -0.06)],
        [("6σ", f"{6 * STD:.3f}"), ("μ", f"{MEAN:.3f}")],
        [(), ("Felső", 12.46)],
    ],
)
def test_other_feet(read, foot):
    assert read(body("numbers") + foot) == (SIZES, ["rows-left-out"])


def test_limits_above_deviations_and_between_two_lots(read):
    deviations = [round(size - 12.4, 3) for size in SIZES * 2]
    rows, limits = [(f"P{n}", each) for n, each in enumerate(deviations)], [("Ylä", 0.06), ("Ala", -0.06)]
    assert read(limits + rows) == read(rows[:8] + limits + rows[8:]) == (deviations, ["rows-left-out"])


def test_limits_that_the_process_breaks(read):
    assert read([*body("numbers"), ("Yläraja", 12.415), ("Alaraja", 12.391)]) == (SIZES, ["rows-left-out"])


def test_two_odd_labels_do_not_make_an_outlier_a_limit(read):
    assert read([*body("numbers"), ("spare", 13.9), ("extra", 12.41)])[0] == [*SIZES, 13.9, 12.41]


def test_subtotals_within_the_table(read):
    rows = body("numbers")
    means = [("Átlag", f"{statistics.mean(half):.4f}") for half in (SIZES[:4], SIZES[4:])]
    assert read([*rows[:4], means[0], *rows[4:], means[1]]) == (SIZES, ["rows-left-out"])


@pytest.mark.parametrize(
    ("labels", "label"),
    [("numbers", "9"), ("numbers", "8a"), ("serials", "SN-105 again"), ("shifts", "late"), ("names", "lime")],
)
@pytest.mark.parametrize("size", [13.9, 12.4, 0.01])
def test_an_outlier_is_a_reading(read, labels, label, size):
    assert read([*body(labels), (label, size)])[0] == [*SIZES, size]
    assert read([(label, size), *body(labels)])[0] == [size, *SIZES]


def test_a_lone_odd_label_is_kept_with_a_warning(read):
    rows = body("numbers")
    assert read([*rows, ("spare", 13.9)]) == ([*SIZES, 13.9], ["doubtful-layout"])
    assert read([*rows[:3], ("four", SIZES[3]), *rows[4:]]) == (SIZES, ["doubtful-layout"])
    assert read([("first", SIZES[0]), *rows[1:]]) == (SIZES, ["doubtful-layout"])


def test_a_reading_that_the_mean_below_it_includes_is_kept(read):
    sizes = [*SIZES, 13.9]
    assert read([*body("numbers"), ("spare", 13.9), ("Mean", f"{statistics.mean(sizes):.3f}")])[0] == sizes


def test_notes_beside_outliers_do_not_make_them_limits(read):
    rows = [*((*row, "") for row in body("numbers")), (9, 13.9, "dropped"), (10, 11.0, "burr")]
    assert read(rows, "part,d,note") == ([*SIZES, 13.9, 11.0], [])


@pytest.mark.parametrize("spacers", [2, 6])
def test_the_parts_of_a_stack_need_follow_no_pattern(read, spacers):
    rows = [("Housing", 90.5, 0.1), *((f"Spacer {n}", 5.5, 0.02) for n in range(spacers)), ("Shim", 0.5, 0.01)]
    rows += [("Cover", 20.5, 0.05)]
    assert read([*rows, ("Total", 3.5, 0.2)], "item,d,Tolerance") == ([row[1] for row in rows], ["rows-left-out"])


def test_limits_that_do_not_look_like_the_names(read):
    for words in (("Felső határ", "Alsó határ"), ("上限", "下限"), ("", "")):
        assert read([*zip(words, (12.46, 12.34), strict=True), *body("names")]) == (SIZES, ["rows-left-out"])


@pytest.mark.parametrize("labels", [[""] * 10, [f"{name}," for name in ("top", "low", *LABELS["names"])]])
@pytest.mark.parametrize(
    ("sizes", "is_doubted"),
    [([12.46, 12.34, *SIZES], True), ([*SIZES, 12.34, 12.46], True), ([12.46, *SIZES, 12.34], False)],
)
def test_limits_that_no_label_marks_are_kept_with_a_warning(tmp_path, labels, sizes, is_doubted):
    lines = ["part,d" if labels[0] else "d", *(f"{label}{size}" for label, size in zip(labels, sizes, strict=True))]
    (tmp_path / "gauge.csv").write_text("\n".join(lines))
    found = vm.fit(tmp_path / "gauge.csv")
    assert (list(found.values), "doubtful-layout" in [each.code for each in found.warnings]) == (sizes, is_doubted)


@pytest.mark.parametrize("labels", LABELS)
def test_statistics_show_which_unlabelled_rows_they_do_not_count(read, labels):
    rows = [("", 12.46), ("", 12.34), *body(labels), ("", f"{MEAN:.4f}"), ("", f"{STD:.4f}")]
    assert read(rows) == (SIZES, ["rows-left-out"])


@pytest.mark.parametrize("label", ["{} Ergebnis", "Moyenne {}"])
@pytest.mark.parametrize("lots", ["AB", "12"])
def test_the_subtotals_of_a_spreadsheet(read, label, lots):
    rows = []
    for lot, sizes in zip(lots, (SIZES[:4], SIZES[4:]), strict=True):
        rows += [*((lot, size) for size in sizes), (label.format(lot), f"{statistics.mean(sizes):.4f}")]
    assert read(rows) == read([*rows, ("Gesamt", f"{MEAN:.4f}")]) == (SIZES, ["rows-left-out"])
    assert read(rows[1:]) in [
        (SIZES[1:], ["rows-left-out"]),
        ([float(size) for _, size in rows[1:]], ["doubtful-layout"] * 2),
    ]


def test_statistics_under_headings_of_their_own(read):
    foot = [(), ("Serie", "d"), ("n = 8", "mm"), ("x", f"{MEAN:.3f}"), ("s", f"{STD:.3f}")]
    assert read([("", "mm"), *body("numbers"), *foot]) == (SIZES, ["rows-left-out"])


def test_chance_does_not_make_limits_or_statistics(read):
    rows = [("Ida", 12.43), ("Jo", 12.38), *body("shifts")[:4], ("Jo", 12.4), *body("shifts")[4:]]
    assert read(rows)[0] == [size for _, size in rows]
    # The fourth is the mean of the first three, and the fifth their std.
    sizes = [0.003, 0.003, 0.006, 0.004, 0.002, 0.005]
    assert read([(size,) for size in sizes], "d") == (sizes, [])


def test_statistics_count_a_first_reading_whose_label_is_odd(read):
    rows = [("", "n/a", SIZES[0]), *(("", *row) for row in body("numbers")[1:])]
    assert read([*rows, ("x", "", f"{MEAN:.4f}"), ("s", "", f"{STD:.4f}")], ",part,d")[0] == SIZES


@pytest.mark.parametrize("cell", ["", "n/a"])
@pytest.mark.parametrize("label", ["A", "N", "mm"])
def test_a_first_row_without_its_reading_is_no_row_of_units(read, label, cell):
    with pytest.raises(vm.InputError, match="no number in row 2"):
        read([(label, cell), *((label, size) for size in SIZES)])
