"""The one result type. What a strategy cannot give is `None`; intervals are 95 %."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs

from varimech.engine.curve_result import CurveResult
from varimech.errors import InputError, shown, unknown
from varimech.notices import Notice
from varimech.tabular import Tabular
from varimech.values import Frozen, Interval, freeze, plain

FORMAT = 1
#: The levels of the quantiles: the median and the equivalents of ±3 std.
QUANTILES = (0.00135, 0.5, 0.99865)
#: A table that embeds a result's rows keeps these behind its own columns, which programs may read by position.
LAST_COLUMNS = ("cp", "cpk", "ppm", "fit_low", "fit_high")


@attrs.frozen(kw_only=True)
class OutputResult:
    """What is known about one output.

    >>> vm.OutputResult(mean=0.1, std=0.05, failure_probability=0.025).ppm
    25000.0
    """

    unit: str | None = None
    mean: float | None = None
    std: float | None = None
    mean_interval: Interval | None = attrs.field(default=None, converter=freeze)
    std_interval: Interval | None = attrs.field(default=None, converter=freeze)
    #: Values by probability level, such as `quantiles[0.5]`.
    quantiles: Mapping[float, float] | None = attrs.field(default=None, converter=freeze)
    quantile_intervals: Mapping[float, Interval] | None = attrs.field(default=None, converter=freeze)
    #: The worst-case span.
    range: Interval | None = attrs.field(default=None, converter=freeze)
    #: The share of samples with no finite value. They count as failures and are left out of the moments.
    undefined: float | None = None
    failure_probability: float | None = None
    failure_interval: Interval | None = attrs.field(default=None, converter=freeze)
    #: The wider interval that also carries the uncertainty of inputs, limits or a surface that were fitted to data.
    fit_interval: Interval | None = attrs.field(default=None, converter=freeze)
    #: The capability indices, from the mean, the std and fixed limits. `cp` needs two limits.
    cp: float | None = None
    cpk: float | None = None
    #: Whether the requirement is met; `None` without a target, when the interval straddles it, or when it would be
    #: met only on an unreliable figure.
    meets: bool | None = None
    #: The figures that a warning calls unreliable, among "mean", "std" and "failure_probability".
    unreliable: tuple[str, ...] = attrs.field(default=(), converter=freeze)
    gradient: Mapping[str, float] | None = attrs.field(default=None, converter=freeze)
    #: Each input's share of the variance, alone and with its interactions.
    first_order: Mapping[str, float] | None = attrs.field(default=None, converter=freeze)
    total: Mapping[str, float] | None = attrs.field(default=None, converter=freeze)
    first_order_intervals: Mapping[str, Interval] | None = attrs.field(default=None, converter=freeze)
    total_intervals: Mapping[str, Interval] | None = attrs.field(default=None, converter=freeze)
    #: The name of the measure in `first_order` and `total`, such as "sobol" or "linearised".
    shares: str | None = None
    #: A sketch of the distribution: `lower`, `upper`, and the `density` of equal bins between them.
    histogram: Mapping[str, Any] | None = attrs.field(default=None, converter=freeze)
    #: What only this strategy gives, such as a design point; values as JSON takes them.
    details: Mapping[str, Any] = attrs.field(default=Frozen(), converter=freeze)

    @property
    def ppm(self) -> float | None:
        """The failure probability in parts per million."""
        return None if self.failure_probability is None else 1e6 * self.failure_probability

    def to_dict(self) -> dict[str, Any]:
        return {name: plain(getattr(self, name)) for name in (*attrs.fields_dict(OutputResult), "ppm")}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> OutputResult:
        known = {field.name: data[field.name] for field in attrs.fields(cls) if field.name in data}
        for key in ("quantiles", "quantile_intervals"):
            if known.get(key) is not None:
                known[key] = {float(level): value for level, value in known[key].items()}
        return cls(**known)


@attrs.frozen
class Failure:
    """The probability that any requirement fails.

    >>> vm.Failure(0.002, (0.001, 0.004)).failure_interval
    (0.001, 0.004)
    """

    failure_probability: float | None = None
    failure_interval: Interval | None = attrs.field(default=None, converter=freeze)
    fit_interval: Interval | None = attrs.field(default=None, converter=freeze, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        return {
            "failure_probability": plain(self.failure_probability),
            "failure_interval": plain(self.failure_interval),
            **({"fit_interval": plain(self.fit_interval)} if self.fit_interval else {}),
        }


@attrs.frozen
class Findings:
    """What a strategy found. The study adds units, verdicts and the count of evaluations to make the result.

    `system` may be left out when only one output has limits. `details["method"]` says what was done, in a sentence.

    >>> vm.Findings({"gap": vm.OutputResult(mean=0.1)}, details={"method": "Took one point."}).outputs["gap"].mean
    0.1
    """

    outputs: Mapping[str, OutputResult]
    system: Failure | None = attrs.field(default=None, kw_only=True)
    warnings: tuple[Notice, ...] = attrs.field(default=(), kw_only=True, converter=freeze)
    details: Mapping[str, Any] = attrs.field(default=Frozen(), kw_only=True)


@attrs.frozen(kw_only=True)
class Result(Tabular):
    """One strategy's answer for one study. `result["gap"]` is the output of that name."""

    strategy: str
    evaluations: int
    seed: int
    warnings: tuple[Notice, ...] = attrs.field(default=(), converter=freeze)
    outputs: Mapping[str, OutputResult] = attrs.field(converter=freeze)
    system: Failure = Failure()
    #: Whether every requirement is met; `None` if there is no target, or none fails but some cannot be decided.
    meets: bool | None = None
    #: The strategy's other settings.
    settings: Mapping[str, Any] = attrs.field(default=Frozen(), converter=freeze)
    details: Mapping[str, Any] = attrs.field(default=Frozen(), converter=freeze)
    #: Each output that is a curve, point by point.
    curves: Mapping[str, CurveResult] = attrs.field(default=Frozen(), converter=freeze)

    def __getitem__(self, output: str) -> OutputResult:
        if output not in self.outputs:
            raise unknown("output", output, self.outputs)
        return self.outputs[output]

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON takes it."""
        names = (field.name for field in attrs.fields(Result) if self.curves or field.name != "curves")
        return {"format": FORMAT, **{name: plain(getattr(self, name)) for name in names}}

    def to_rows(self) -> list[dict[str, Any]]:
        """A row for each output."""
        rows = []
        for name, each in self.outputs.items():
            row: dict[str, Any] = {"output": name, "unit": each.unit, "mean": each.mean, "std": each.std}
            row["failure_probability"] = each.failure_probability
            row["failure_low"], row["failure_high"] = each.failure_interval or (None, None)
            row["range_low"], row["range_high"] = each.range or (None, None)
            row |= {"undefined": each.undefined, "meets": each.meets}
            row |= {"cp": each.cp, "cpk": each.cpk, "ppm": each.ppm}
            if any(other.fit_interval for other in self.outputs.values()):
                row["fit_low"], row["fit_high"] = each.fit_interval or (None, None)
            rows.append(row)
        return rows

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Result:
        """The inverse of `to_dict`."""
        version = data.get("format") if isinstance(data, Mapping) else None
        if version != FORMAT:
            raise InputError(
                f"format is {shown(version)}, and this varimech reads results of format {FORMAT}; "
                "give a saved result, or upgrade varimech if the format is newer"
            )
        try:
            return cls(
                strategy=data["strategy"],
                evaluations=data["evaluations"],
                seed=data["seed"],
                warnings=tuple(
                    Notice(each["code"], each["message"], each.get("output"), unreliable=each.get("unreliable", ()))
                    for each in data["warnings"]
                ),
                outputs={name: OutputResult.from_dict(each) for name, each in data["outputs"].items()},
                system=Failure(
                    data["system"]["failure_probability"],
                    data["system"]["failure_interval"],
                    fit_interval=data["system"].get("fit_interval"),
                ),
                meets=data.get("meets"),
                settings=data.get("settings", {}),
                details=data.get("details", {}),
                curves={name: CurveResult.from_dict(each) for name, each in data.get("curves", {}).items()},
            )
        except (KeyError, TypeError, AttributeError, ValueError) as error:
            raise InputError(f"this is not a whole result ({type(error).__name__}: {error}); save it again") from error
