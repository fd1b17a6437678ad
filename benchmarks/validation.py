"""The tables of docs/methods/validation.md: printed figures and computed references, beside ours.

`python benchmarks/validation.py [TABLE ...]` prints them, and with `--write` puts them into that page. It exits with 1
if a figure of ours misses its reference by more than the reference's rounding and twice our interval's half-width.
"""

import argparse
import math
import re
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

import varimech as vm
from varimech_plugins import assembly

sys.path.extend(
    str(Path(__file__).parents[1] / "tests" / folder) for folder in ("", "design", "fitting", "inputs", "plugins")
)
import test_assembly_stack
import test_connecting_rod
import test_process
import test_run_outs
from test_process_choice import curve

from published_cases import MOMENTS, RELIABILITY, SOBOL

PAGE = Path(__file__).parents[1] / "docs" / "methods" / "validation.md"
#: As otbenchmark 0.2.1 lists them, to four digits at most. It lists no number for the other problems.
LISTED = {
    **{"RP22": "0.004207", "RP25": "0.00004149", "RP31": "0.003227", "RP33": "0.00257", "RP38": "0.0081"},
    **{"RP55": "0.5600", "RP63": "0.000379", "RP75": "0.009819", "RP91": "0.000697", "RP107": "0.000000292"},
    **{"RP110": "0.0000319", "four_branch": "0.002223"},
}
#: The sampled references for shares are good to about 0.0001, and chaos from 300 runs to a few times that.
SHARES = 0.001
MISSED = " **missed**"


def beside(reference, ours, allowed=0.0, *, interval=None):
    """Two cells: the reference, and our figure to as many decimals, with the half-width of its interval."""
    decimals = -Decimal(reference).as_tuple().exponent
    half = (interval[1] - interval[0]) / 2 if interval else 0.0
    near = abs(ours - float(reference)) <= 0.51 * 10**-decimals + 2 * half + allowed
    if half:
        decimals = min(decimals, 1 - math.floor(math.log10(half)))
    text = f"{ours:.{decimals}f}" + (f" ± {max(half, 10**-decimals):.{decimals}f}" if half else "")
    return [reference, text + ("" if near else MISSED)]


def sampled(reference, found, figure="failure_probability"):
    interval = getattr(found, f"{figure.removesuffix('_probability')}_interval")
    return beside(reference, getattr(found, figure), interval=interval)


def digits(value, count):
    return format(Decimal(f"{value:.{count - 1}e}"), "f")


def study_of(case, **more):
    return vm.Study(inputs=case.inputs, formulas={"y": case.formula}, correlation=case.correlation, **more)


def bearing():
    def coefficient(example, strategy):
        return vm.load_study(f"step_bearing.{example}").run(strategy)["load_coefficient"]

    yield ["Load coefficient K", "Printed", "Computed", "Ours", "By"]
    first, tight, best = (coefficient(each, "taylor") for each in ("scatter", "tight", "optimum"))
    for row in [
        ("First design: linearised mean", "0.21446", "0.214461", first.mean),
        ("… slope by the film, per µm", "-0.05914", "-0.059134", first.gradient["film"]),
        ("… slope by the step, per µm", "0.01104", "0.011038", first.gradient["step"]),
        ("… slope by the land, per mm", "-0.01881", "-0.018810", first.gradient["land"]),
        ("… linearised std", "0.06231", "0.062299", first.std),
        ("… the same, with a tenth of the scatter", "0.006231", "0.0062299", tight.std),
        ("Best shape: linearised mean", "0.26858", "0.268577", best.mean),
        ("… linearised std", "0.06715", "0.067144", best.std),
    ]:
        yield [*row[:2], *beside(*row[2:]), "`taylor`"]
    film = vm.allocate(vm.load_study("step_bearing.tolerances")).tolerances["film"]
    yield ["Half-width of a uniform film, µm", "0.173", *beside("0.1732", film.half_width), "`allocate`"]
    for name, example, second, true in [
        ("First design", "scatter", ("0.221198", "0.064577"), ("0.221721", "0.069351")),
        ("Best shape", "optimum", ("0.272673", "0.069449"), ("0.27265", "0.0730")),
    ]:
        found, real = coefficient(example, "second-order"), coefficient(example, "auto")
        yield [f"{name}: second-order mean", "", *beside(second[0], found.mean), "`second-order`"]
        yield ["… second-order std", "", *beside(second[1], found.std), "`second-order`"]
        yield ["… true mean", "", *sampled(true[0], real, "mean"), "`auto`"]
        yield ["… true std", "", *sampled(true[1], real, "std"), "`auto`"]
        if example == "scatter":
            yield ["… share below 0.1, by a normal tail", "", *beside("0.0331", first.failure_probability), "`taylor`"]
            yield ["… true share below 0.1", "", *sampled("0.00334", real), "`auto`"]


def cam():
    def reliability(study):
        return 1 - study.run("taylor")["margin"].failure_probability

    yield ["Figure", "Printed", "Computed", "Ours", "By"]
    for name, computed, needed in [("stitch", "0.981032", "1.40439"), ("raising", "0.995756", "1.41413")]:
        study = vm.load_study(f"knitting_cam.{name}")
        yield [f"Reliability of the {name} cam", "near 1", *beside(computed, reliability(study)), "`taylor`"]
        factor = 621 / vm.size(study, strategy="taylor", verify=False).value
        yield ["… its safety factor for 0.95", "1.416", *beside(needed, factor), "`size`"]
    static = reliability(vm.load_study("knitting_cam.stitch", values={"stress": 621 / 2.4}))
    yield ["Reliability of the stitch cam at a factor of 2.4", "near 1", *beside("0.9997", static), "`taylor`"]


def rod():
    yield ["Figure", "Printed", "Computed", "Ours", "By"]
    model, joint = vm.get_model("connecting_rod.joint_load"), test_connecting_rod.LOADED
    found = model(**joint)
    for row in [
        ("Bending reaction, N", "45.5", "45.158", found["bending_reaction"]),
        ("Torsion reaction, N", "16.5", "16.343", found["torsion_reaction"]),
        ("Their ratio", "0.363", "0.3619", found["torsion_reaction"] / found["bending_reaction"]),
        ("Their resultant, N", "48.4", "48.025", found["reaction"]),
        ("… for a shank of 7 × 2 mm", "12.2", "11.943", model(**{**joint, "thickness": 2})["reaction"]),
    ]:
        yield [*row[:2], *beside(*row[2:]), "the model"]
    for name, tilt, computed in [("on the resultant", "resultant", "0.4362"), ("plane by plane", "planes", "0.3563")]:
        found = vm.load_study("connecting_rod.binding", values={"options.tilt": tilt}).run("auto")["overrun"]
        yield [f"Share that binds, {name}", "0.6484", *sampled(computed, found), "`auto`"]


def machine():
    yield ["Sparking of new machines", "Computed", "Ours", "By"]
    study = vm.load_study("dc_machine.batch")
    found = study.run("second-order")["sparking"]
    yield ["Mean", *beside("1.235962", found.mean), "`second-order`"]
    yield ["Std", *beside("0.0736364", found.std), "`second-order`"]
    yield ["Rejects, by the paper's normal tail", *beside("0.000168", found.failure_probability), "`second-order`"]
    yield ["True rejects", *sampled("0.00734", study.run("auto")["sparking"]), "`auto`"]


def linkage():
    yield ["At a crank angle of 90°", "Computed", "Ours", "By"]
    inputs = {"crank": vm.Normal(15.5, 0.01), "rod": vm.Normal(50, 0.02), "angle": 90}
    found = vm.Study("sewing_linkage.needle_bar", inputs).run("taylor")["position"]
    yield ["Needle bar, crank 15.5 and rod 50 mm: position", *beside("47.536828", found.mean), "`taylor`"]
    yield ["… its std, for stds of 0.01 and 0.02 mm", *beside("0.0212875", found.std), "`taylor`"]
    inputs = {"ground": 1, "crank": 0.5, "coupler": 1.2, "rocker": 0.8, "angle": 90}
    found = vm.Study("sewing_linkage.needle_deflection", inputs).run("taylor")["rocker_angle"]
    yield ["Four-bar 1, 0.5, 1.2, 0.8: rocker's angle, degrees", *beside("78.00465", found.mean), "`taylor`"]


def reliability():
    def ratio(study, strategy, truth):
        """These are approximations, so they are held only to warn when they are off by a factor of two."""
        try:
            found = study.run(strategy)["y"]
        except vm.AnalysisError:
            return "refused"
        factor, doubted = found.failure_probability / truth, "failure_probability" in found.unreliable
        return digits(factor, 3) + (" †" if doubted else "" if 0.5 < factor < 2 else MISSED)

    yield ["Problem", "Inputs", "Listed", "Computed", "`auto`", "`form`", "`sorm`"]
    for name, case in RELIABILITY.items():
        study, truth = study_of(case, require={"y": {"min": 0}}), case.expected["failure_probability"]
        found = sampled(digits(truth, 4), study.run(vm.Auto(budget=20_000, shares=False))["y"])
        ratios = [ratio(study, each, truth) for each in ("form", "sorm")]
        yield [f"`{name}`", str(len(case.inputs)), LISTED.get(name, ""), *found, *ratios]


def moments():
    yield ["Problem", "Computed mean", "`auto`", "Computed std", "`auto`"]
    for name, case in MOMENTS.items():
        found = study_of(case).run(vm.Auto(shares=False))["y"]
        cells = [cell for each in ("mean", "std") for cell in sampled(digits(case.expected[each], 6), found, each)]
        yield [f"`{name}`", *cells]


def shares():
    yield ["Problem", "Input", "Computed total", "`chaos`", "`sobol-indices`"]
    for name, case in SOBOL.items():
        fitted, drawn = (study_of(case).run(each)["y"] for each in (vm.PolynomialChaos(budget=300), "sobol-indices"))
        totals = case.expected["total"]
        for place, each in enumerate(sorted(totals, key=totals.get, reverse=True)[:3]):
            total = f"{totals[each]:.4f}"
            cells = beside(total, fitted.total[each], SHARES)
            cells += beside(total, drawn.total[each], interval=drawn.total_intervals[each])[1:]
            yield ["" if place else f"`{name}`", f"`{each}`", *cells]


def cheapest_processes():
    sleeve = [curve("turn", 1, 0.07202, 0.46823, 0.0012, 0.005), curve("grind", 1.8, 0.02, 0.5, 0.0003, 0.0012)]
    shaft = [curve("turn", 1, 0.15997, 0.43899, 0.003, 0.012), curve("grind", 2.6, 0.03, 0.5, 0.0005, 0.003)]
    housing = [curve("mill", 1, 0.12576, 0.46537, 0.0025, 0.01), curve("grind", 2, 0.025, 0.5, 0.0005, 0.0025)]
    study = test_process.housing(None).replace(require={"gap": {"min": 0.0049, "max": 0.0349}})
    return vm.allocate(study, processes={"B": shaft, "D": sleeve, "E": housing, "F": sleeve}, strategy="worst-case")


def assemblies():
    yield ["Figure", "Computed", "Ours", "By"]
    with tempfile.TemporaryDirectory() as folder:
        (sheet := Path(folder) / "motor.csv").write_text(test_assembly_stack.MOTOR, encoding="utf-8")
        motor = assembly.stack(sheet, min=0)
    yield ["**Motor**, after Drake: mean gap, in", *beside("0.0615", motor.mean), "`stack`"]
    yield ["… worst case, ±", *beside("0.0955", motor.worst_case[1] - motor.mean), "`stack`"]
    yield ["… root sum of squares, ±", *beside("0.0380756", motor.rss[1] - motor.mean), "`stack`"]
    yield ["… modified root sum of squares, ±", *beside("0.0504696", motor.modified_rss[1] - motor.mean), "`stack`"]

    clutch = vm.load_study("basics.clutch")
    linear, span, real = (clutch.run(each)["phi"] for each in ("taylor", "worst-case", "auto"))
    yield ["**Clutch**, after Chase: nominal angle, degrees", *beside("7.018390", linear.mean), "`taylor`"]
    yield ["… least angle", *beside("5.957365", span.range[0]), "`worst-case`"]
    yield ["… greatest angle", *beside("7.938469", span.range[1]), "`worst-case`"]
    yield ["… std", *sampled("0.219670", real, "std"), "`auto`"]
    yield ["… share outside 6° to 8°", *sampled("0.000009095", real), "`auto`"]

    for name, kind, share in [
        ("**Shaft and housing**, after Chase: share outside", None, "0.00004904"),
        ("… with static shifts", "static", "0.00008408"),
        ("… with dynamic shifts", "dynamic", "0.00003941"),
        ("… with uniform shifts", "uniform", "0.000002360"),
    ]:
        yield [name, *sampled(share, test_process.housing(kind).run("importance")["gap"]), "`importance`"]
    chosen = cheapest_processes()
    yield ["… least cost over 16 choices of process", *beside("10.09293", chosen.cost), "`allocate`"]
    yield ["… that of the runner-up", *beside("10.17419", chosen.runner_up.cost), "`allocate`"]

    screw, bonus = (vm.load_study(f"assembly.{each}").run("auto")["margin"] for each in ("screw", "bonus"))
    yield ["**Screw in a hole**: share that interferes", *sampled("0.00004499", screw), "`auto`"]
    yield ["**Position with a bonus**: share rejected", *sampled("0.04898", bonus), "`auto`"]
    matched = assembly.match(vm.load_study("assembly.classes"))
    yield ["**Selective assembly**: share with a mate", *beside("0.880043", matched.matched), "`match`"]
    yield ["… share of those that fails", *sampled("0.02065", matched), "`match`"]
    arm = vm.load_study("assembly.arm").run("second-order")["z"]
    yield ["**Chain in space**: std of the height, mm", *beside("0.12999", arm.std), "`second-order`"]


def measurements():
    from scipy import stats

    from varimech.inputs.fitting.control import tracks

    yield ["Figure", "Reference", "Ours", "From"]
    for size, name, tabled in [("50 H7", "upper", "25"), ("150 f6", "lower", "-68"), ("50 s6", "lower", "43")]:
        deviation = vm.as_input(size).field[name == "upper"] - float(size.split()[0])
        yield [f"{size}: {name} deviation, µm", *beside(tabled, 1000 * deviation), "a reprint of ISO 286-2"]
    readings = test_run_outs.LIVES
    stds, ranges = tracks(readings, [str(at // 5) for at in range(len(readings))], 1.0)[1], tracks(readings, [], 1.0)[1]
    for row in [
        ("Control chart of stds of five: c₄", "0.9400", stds.centre[0]),
        ("… B₆", "1.964", stds.upper[0]),
        ("Chart of moving ranges: d₂", "1.128", ranges.centre[0]),
        ("… D₂", "3.686", ranges.upper[0]),
    ]:
        yield [row[0], *beside(*row[1:]), "the usual tables"]
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(readings, test_run_outs.RAN_OUT), floc=0)
    fit = vm.fit(readings, censored=test_run_outs.RAN_OUT, dist="weibull").input
    yield ["Weibull fit to 60 lives with run-outs: shape", *beside(f"{shape:.3f}", fit["shape"]), "SciPy"]
    yield ["… scale, h", *beside(f"{scale:.0f}", fit["scale"]), "SciPy"]


TABLES = [bearing, cam, rod, machine, linkage, reliability, moments, shares, assemblies, measurements]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    tables = {each.__name__: each for each in TABLES}
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"some of {', '.join(tables)}")
    parser.add_argument("--write", action="store_true", help="put the tables into the page")
    arguments, missed = parser.parse_args(), False
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"there is no table {min(unknown)!r}; choose from {', '.join(tables)}")
    for name in arguments.tables or tables:
        heading, *rows = tables[name]()
        lines = [f"| {' | '.join(row)} |\n" for row in [heading, *rows]]
        table = "".join([lines[0], "|---" * len(heading) + "|\n", *lines[1:]])
        table = re.sub(r"(?<= )-(?=\d)", "\N{MINUS SIGN}", table)
        print(table, flush=True)
        missed |= MISSED in table
        if arguments.write:
            page, found = re.subn(rf"(<!-- {name} -->\n\n)(\|.*\n)*", rf"\g<1>{table}", PAGE.read_text("utf-8"))
            if not found:
                parser.error(f"{PAGE.name} has no line <!-- {name} --> to put the table after")
            PAGE.write_text(page, encoding="utf-8")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
