"""A fit described."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from varimech.inputs.fitting.result import Fit, RankedLaw
from varimech.report import numbers
from varimech.report.description import Description, Table
from varimech.report.figures.sheet import Chart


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
        parts=[ranking],
        charts=charts,
        paste=fit.line,
    )


def sentences(fit: Fit) -> list[str]:
    """What the readings are, whether the law suits them, and how they sit in the tolerance."""
    mean, std = numbers.rounded(fit.mean, 5, scale=fit.std), numbers.rounded(fit.std)
    grouped = f" in {len(fit.counts)} classes" if fit.counts else ""
    mean, std = (numbers.with_unit(figure, fit.unit) for figure in (mean, std))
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
    if fit.limits is not None:
        lower, upper = (None if end is None else f"{end:.10g}" for end in fit.limits)
        span = f"{lower} to {upper}" if lower and upper else f"at least {lower}" if lower else f"at most {upper}"
        indices = ", ".join(
            f"{name} {value:.2f}" for name, value in (("Cp", fit.cp), ("Cpk", fit.cpk)) if value is not None
        )
        lines.append(
            f"Tolerance {numbers.with_unit(span, fit.unit)}: {indices}; "
            f"the share outside it under this law is {numbers.probability(fit.outside)}."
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
