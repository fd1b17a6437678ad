"""A fit described."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import PurePath

from varimech.inputs.fitting.result import Fit, Life, RankedLaw
from varimech.report import numbers
from varimech.report.description import Description, Table
from varimech.report.figures.sheet import Chart
from varimech.values import Interval


def describe(fit: Fit) -> Description:
    def charts(names: Sequence[str]) -> Iterator[Chart]:
        from varimech.report.figures import fit as drawn

        return drawn.charts(fit)

    ranking = Table(["law", "BIC above best", "χ²", "dof", "p"], [_ranking_row(law, fit) for law in fit.ranking])
    return Description(
        task="fit",
        kind="Law fitted to measurements",
        title=fit.name or "",
        verdict=sentences(fit),
        parts=[_capability(fit), ranking],
        method=f"Read from {PurePath(fit.source).name}." if fit.source else "",
        charts=charts,
        paste=fit.line,
    )


def sentences(fit: Fit) -> list[str]:
    """What the readings are, whether the law suits them, and how they sit in the tolerance."""
    mean, std = numbers.rounded(fit.mean, 5, scale=fit.std), numbers.rounded(fit.std)
    mean, std = (numbers.with_unit(figure, fit.unit) for figure in (mean, std))
    if fit.life is not None and fit.censored:
        lines = [
            f"{fit.n:,} lives: {fit.life.failures:,} failed and {fit.life.run_outs:,} ran out.",
            f"The {fit.dist} law, fitted with the run-outs, has the mean {mean} and the std {std}.",
        ]
    else:
        lines = _readings(fit, mean, std)
    if fit.life is not None:
        lines.append(_b10(fit.life, fit.unit))
    if fit.limits is not None:
        lower, upper = (None if end is None else f"{end:.10g}" for end in fit.limits)
        span = f"{lower} to {upper}" if lower and upper else f"at least {lower}" if lower else f"at most {upper}"
        named = (("Pp", fit.pp), ("Ppk", fit.ppk))
        indices = ", ".join(f"{name} {value:.2f}" for name, value in named if value is not None)
        lines.append(
            f"Tolerance {numbers.with_unit(span, fit.unit)}: {indices}{'; ' * bool(indices)}"
            f"the share outside it under this law is {numbers.probability(fit.outside)}."
        )
    return lines


def _b10(life: Life, unit: str | None) -> str:
    width = life.b10 - life.b10_interval[0]
    b10, low, high = (numbers.rounded(each, 3, scale=width) for each in (life.b10, *life.b10_interval))
    return (
        f"B10, the life by which a tenth fail, is {numbers.with_unit(b10, unit)} "
        f"(95 % interval {numbers.with_unit(f'{low} to {high}', unit)})."
    )


def _capability(fit: Fit) -> Table | None:
    if fit.ppk is None:
        return None

    def cells(value: float | None, interval: Interval | None) -> list[str]:
        return ["", ""] if value is None or not interval else [f"{value:.2f}", "{:.2f} to {:.2f}".format(*interval)]

    overall = [*cells(fit.pp, fit.pp_interval), *cells(fit.ppk, fit.ppk_interval)]
    rows = [["overall: Pp, Ppk", numbers.rounded(fit.std), *overall]]
    if (own := fit.within) is not None and own.cpk is not None:
        short = [*cells(own.cp, own.cp_interval), *cells(own.cpk, own.cpk_interval)]
        rows.insert(0, [f"within ({own.method}): Cp, Cpk", numbers.rounded(own.std), *short])
    caption = "" if fit.dist == "normal" else "The indices and their intervals are those of a normal law."
    return Table(["spread", "std", "Cp, Pp", "95 % interval", "Cpk, Ppk", "95 % interval"], rows, caption=caption)


def _readings(fit: Fit, mean: str, std: str) -> list[str]:
    grouped = f" in {len(fit.counts)} classes" if fit.counts else ""
    lines = [f"{fit.n:,} readings{grouped}: mean {mean}, std {std}."]
    test = fit.chi_square
    if test.p is None:
        lines.append(f"The {fit.dist} law could not be tested.")
    else:
        verdict = "fails" if any(notice.code == "poor-fit" for notice in fit.warnings) else "passes"
        lines.append(
            f"The {fit.dist} law {verdict} Pearson's test: χ² {numbers.rounded(test.statistic, 3)}, "
            f"degrees of freedom {test.dof}, p {_p(test.p)}."
        )
    return lines


def _p(p: float | None) -> str:
    return "< 1e-10" if p is not None and p < 1e-10 else numbers.rounded(p, 2)


def _ranking_row(law: RankedLaw, fit: Fit) -> list[str]:
    test = law.chi_square
    return [
        f"{law.dist} (used)" if law.dist == fit.dist else law.dist,
        f"{law.bic - fit.ranking[0].bic:.1f}",
        numbers.rounded(test.statistic, 3),
        str(test.dof or numbers.MISSING),
        _p(test.p),
    ]
