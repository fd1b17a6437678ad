"""Files of any size for the benchmarks to read: long CSV files, inspection reports and stack-up sheets."""

import numpy as np

from varimech_plugins import assembly

CHARACTERISTICS = 20
FORMS = {
    "plain": ("part,diameter,length", "{n},{d:.4f},{length:.3f}", {}),
    "with text": ("part,shift,diameter,length", 'SN{n},"{shift}",{d:.4f},{length:.3f}', {}),
    "decimal commas": ("part;diameter;length", "{n};{d:.4f};{length:.3f}", {"sep": ";", "decimal": ","}),
}


def write_csv(path, form, rows):
    header, line, options = FORMS[form]
    sizes = np.random.default_rng(0).normal([20, 50], [0.01, 0.05], (rows, 2)).tolist()
    lines = (line.format(n=n, shift=("day", "night")[n % 2], d=d, length=length) for n, (d, length) in enumerate(sizes))
    path.write_text("\n".join([header, *lines]).replace(".", options.get("decimal", ".")))
    return options


def qdas(parts):
    for n in range(1, CHARACTERISTICS + 1):
        yield from (f"K2002/{n} D{n}", f"K2110/{n} 19.9", f"K2111/{n} 20.1", f"K2142/{n} mm")
    for part in parts:
        yield "\x0f".join(f"{x:.4f}\x140\x1401.02.2024/08:00:00" for x in part)


def calypso(parts):
    yield "planid\tpartnb\tid\tactual\tnominal\tuppertol\tlowertol\tunit"
    for number, part in enumerate(parts):
        yield from (f"hub\t{number}\tD{n}\t{x:.7f}\t20.0\t0.1\t-0.1\tmm" for n, x in enumerate(part))


def pcdmis(parts):
    for part in parts:
        for n, x in enumerate(part):
            yield f"DIM LOC{n}= LOCATION OF CIRCLE CIR{n}  UNITS=MM\nAX    NOMINAL       +TOL       -TOL       MEAS"
            yield f"D      20.000      0.100      0.100     {x:.3f}"


def write_report(path, layout, readings):
    parts = np.random.default_rng(0).normal(20, 0.02, (readings // CHARACTERISTICS, CHARACTERISTICS))
    path.write_text("\n".join(layout(parts.tolist())))


def write_sheet(path, law, count):
    """A CSV file or a workbook, by the suffix of `path`."""
    rows = [f"Part {at},{'+-'[at % 2]},{10 + at // 2},{0.01 * (1 + at % 7):.2f},{law}" for at in range(count)]
    text = path.with_suffix(".csv")
    text.write_text("\n".join(["Name,Direction,Nominal,Tolerance,Distribution", *rows]), encoding="utf-8")
    if path != text:
        assembly.stack(text).write_workbook(path)
