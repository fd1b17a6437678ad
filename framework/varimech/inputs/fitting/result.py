"""What a fit found."""

from __future__ import annotations

import json
import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import attrs

from varimech.inputs.base import RandomInput
from varimech.inputs.fitting.capability import Within, intervals
from varimech.inputs.spec import as_input
from varimech.notices import Notice
from varimech.tabular import Tabular
from varimech.values import Interval, freeze, plain


@attrs.frozen(kw_only=True)
class ChiSquare:
    """Pearson's test. `statistic` and `p` are `None` when the readings fill too few classes for it."""

    statistic: float | None
    dof: int
    p: float | None
    boundaries: tuple[float, ...] = ()
    """Where the pooled classes meet; the first and the last class are open."""
    observed: tuple[int, ...] = ()
    expected: tuple[float, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {"statistic": plain(self.statistic), "dof": self.dof, "p": self.p}


@attrs.frozen(kw_only=True)
class RankedLaw:
    """One law of a ranking. A lower `bic`, the Bayesian information criterion, is better."""

    dist: str
    input: Mapping[str, Any] = attrs.field(converter=freeze)
    log_likelihood: float
    bic: float
    chi_square: ChiSquare

    def to_dict(self) -> dict[str, Any]:
        return {name: plain(getattr(self, name)) for name in ("dist", "input", "log_likelihood", "bic", "chi_square")}


@attrs.frozen(kw_only=True)
class Life:
    """What lives with flags show. `b10` is the life by which a tenth of the units fail, with its 95 % interval."""

    failures: int
    run_outs: int
    b10: float
    b10_interval: Interval

    def to_dict(self) -> dict[str, Any]:
        return {name: plain(getattr(self, name)) for name in attrs.fields_dict(Life)}


@attrs.frozen(kw_only=True)
class Fit(Tabular):
    """A law fitted to measurements."""

    name: str | None
    """The column's name, without its unit."""
    unit: str | None
    n: int
    mean: float
    std: float
    """Of the readings, with divisor n − 1, whichever law was fitted. With run-outs, both are the fitted law's."""
    input: Mapping[str, Any] = attrs.field(converter=freeze)
    """The law as a study file, or `Study(inputs=...)`, takes it."""
    chi_square: ChiSquare
    ranking: tuple[RankedLaw, ...] = attrs.field(repr=False)
    """Every law that the readings allow, best first."""
    limits: tuple[float | None, float | None] | None = None
    """The lower and upper limits of the tolerance, in the unit of the readings."""
    cp: float | None = None
    cpk: float | None = None
    outside: float | None = None
    """The share of parts outside the limits under the fitted law."""
    warnings: tuple[Notice, ...] = ()
    values: tuple[float, ...] = attrs.field(repr=False)
    """The readings in their own order, or the middles of the classes of grouped data."""
    counts: tuple[int, ...] | None = attrs.field(default=None, repr=False)
    edges: tuple[float, ...] | None = attrs.field(default=None, repr=False)
    """Grouped data only: a count for each value, and one more class boundary than there are values."""
    resolution: float | None = None
    """The gauge's step, if the readings show one."""
    within: Within | None = None
    """The short-term spread and its indices. Grouped data has none, since its order is lost."""
    subgroups: tuple[str, ...] = attrs.field(default=(), repr=False)
    """The label of each value's subgroup, if the readings were taken in subgroups."""
    source: str | None = attrs.field(default=None, eq=False)
    """The file that the readings came from."""
    life: Life | None = None
    """The B10 life, if the readings are lives with flags."""
    censored: tuple[bool, ...] = attrs.field(default=(), repr=False)
    """Whether each value is a run-out, if any is."""

    @property
    def pp(self) -> float | None:
        """`cp` under its proper name, for it rests on the overall std."""
        return self.cp

    @property
    def ppk(self) -> float | None:
        """`cpk` under its proper name, for it rests on the overall std."""
        return self.cpk

    @property
    def pp_interval(self) -> Interval | None:
        """The 95 % interval of `pp`, for normal readings."""
        return intervals(self.cp, None, self.n, self.n - 1)[0]

    @property
    def ppk_interval(self) -> Interval | None:
        """The 95 % interval of `ppk`, for normal readings."""
        return intervals(None, self.cpk, self.n, self.n - 1)[1]

    @property
    def dist(self) -> str:
        """The name of the fitted law."""
        return str(self.input["dist"])

    @property
    def law(self) -> RandomInput:
        """The fitted law as a random input."""
        return as_input(self.input)

    @property
    def line(self) -> str:
        """The line to paste under `[inputs]` in a study file."""
        words = re.findall(r"\w+", unicodedata.normalize("NFKC", self.name or "").lower())
        key = "_".join(words) if words and words[0].isidentifier() else "_".join(["x", *words])
        # Digits enough to place the law within a hundred-thousandth of its spread.
        digits = 6 + math.ceil(math.log10(max(abs(self.mean) / self.std, 1)))
        pairs = []
        for name, value in self.input.items():
            kept = min(6 if name in ("std", "a", "b") else digits, 17)
            written = _quoted(value) if isinstance(value, str | tuple) else float(f"{value:.{kept}g}")
            pairs.append(f"{name} = {written}")
        return f"{key if key.isascii() else _quoted(key)} = {{ {', '.join(pairs)} }}"

    def to_dict(self) -> dict[str, Any]:
        """The fit as strict JSON takes it, without the readings."""
        keys = ("name", "unit", "n", "mean", "std", "resolution", "input", "line", "chi_square", "limits", "cp", "cpk")
        more = ("pp", "ppk", "pp_interval", "ppk_interval", "within", "life", "outside", "ranking", "warnings")
        return {"format": 1} | {key: plain(getattr(self, key)) for key in (*keys, *more)}

    def to_rows(self) -> list[dict[str, Any]]:
        """One row for each law of the ranking, with the figures of the readings repeated in each."""
        shared = {key: getattr(self, key) for key in ("name", "unit", "n", "mean", "std", "cp", "cpk")}
        if self.life is not None:
            shared |= {"failures": self.life.failures, "run_outs": self.life.run_outs}
        return [
            shared
            | {"dist": law.dist, "used": law.dist == self.dist, "bic": law.bic}
            | {f"chi_square_{key}": value for key, value in law.chi_square.to_dict().items()}
            | {f"input_{key}": value for key, value in law.input.items() if key not in ("dist", "unit")}
            | (self._b10() if law.dist == self.dist else {})
            for law in self.ranking
        ]

    def _b10(self) -> dict[str, float]:
        life = self.life
        return dict(zip(("b10", "b10_low", "b10_high"), (life.b10, *life.b10_interval), strict=True)) if life else {}


def _quoted(text: str | tuple[float, ...]) -> str:
    return json.dumps(text, ensure_ascii=False)
