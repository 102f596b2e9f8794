"""The answer in plain words: does the device meet limits that were set beforehand?"""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from biosignal.agreement.estimates import Statistics
from biosignal.agreement.summary import Agreement
from biosignal.agreement.wording import PLAIN, Numbers
from biosignal.metrics import Metric

Status = Literal["met", "unconfirmed", "not_met", "unknown"]

_HEADLINES: dict[Status, str] = {
    "not_met": "The device does not meet the acceptance limits.",
    "unconfirmed": "The device is within the acceptance limits so far, but more pairs are needed to be sure.",
    "met": "The device meets the acceptance limits.",
}
"""Worst first."""
_NO_LIMITS = "No acceptance limits are set, so there is no verdict."
_ENDINGS: dict[Status, str] = {
    "not_met": "outside the acceptable {}.",
    "unconfirmed": "within the acceptable {}, but the 95% interval reaches {}.",
    "met": "within the acceptable {}, and so is the whole 95% interval.",
}


class Acceptance(NamedTuple):
    """The largest that is acceptable of each. Bias and difference are in the metric's unit, either way."""

    bias: float | None = None
    difference: float | None = None
    percentage_error: float | None = None


@dataclass(frozen=True)
class Verdict:
    status: Status
    headline: str
    reasons: list[str]

    def to_dict(self) -> dict[str, Any]:
        return vars(self).copy()


def judge(result: Agreement, acceptance: Acceptance, metric: Metric | None = None) -> Verdict:
    """A limit is met only when its whole 95% interval is inside, as Bland and Altman advise."""
    limits = result.limits()
    if limits is None:
        return Verdict("unknown", "There are too few pairs to judge agreement.", [result.unavailable["loa"]])
    say = Numbers.suiting(result, metric)
    direction = f"{say.amount(abs(limits.bias))} {'lower' if limits.bias < 0 else 'higher'} than"
    reads = direction if round(limits.bias, say.decimals) else "the same as"
    expected = say.span(limits.loa)
    summary = (
        f"On average the device reads {reads} the reference. 95% of differences are expected from {expected}."
    )
    checks = []
    if acceptance.bias is not None:
        checks.append(_check("The bias is", [limits.bias], limits.bias_ci, acceptance.bias, say))
    if acceptance.difference is not None:
        ends = [*limits.loa_lower_ci, *limits.loa_upper_ci]
        checks.append(_check("The limits of agreement are", limits.loa, ends, acceptance.difference, say))
    if acceptance.percentage_error is not None:
        error, ends = result.headline("percentage_error"), result.headline("percentage_error_ci")
        if error is None:
            why = result.unavailable["percentage_error"]
            return Verdict("unknown", "The percentage error cannot be computed.", [summary, why])
        bound = acceptance.percentage_error
        checks.append(_check("The percentage error is", [error], ends, bound, Numbers(1, "%"), sign=""))

    reasons = [summary, *(sentence for _, sentence in checks)]
    if not checks:
        return Verdict("unknown", _NO_LIMITS, reasons)
    status = next(status for status in _HEADLINES if status in dict(checks))
    headline = _HEADLINES[status]
    if acceptance.bias is None and acceptance.difference is None:
        reasons.append("The percentage error measures scatter alone; no limit is set on the bias.")
        headline = headline.replace("acceptance limits", "limit on percentage error")
    if status == "met" and result.pairs.n_subjects == 1:
        return Verdict("unconfirmed", "The limits are met in one subject; others are needed.", reasons)
    return Verdict(status, headline, reasons)


def judge_score(result: Statistics, key: str, label: str, least: float | None) -> Verdict:
    """The same for a figure that should be high, such as kappa or the AUC."""
    score, interval = result[key], result[f"{key}_ci"]
    if score is None:
        return Verdict("unknown", "There are too few pairs to judge.", [result.unavailable[key]])
    stated = f"{label} is {PLAIN.bare(score)}" + (
        f" (95% interval {PLAIN.span(interval)})" if interval else ""
    )
    if least is None:
        return Verdict("unknown", _NO_LIMITS, [f"{stated}."])
    status: Status = "met" if interval and interval[0] >= least else "unconfirmed"
    if score < least:
        status = "not_met"
    return Verdict(status, _HEADLINES[status], [f"{stated}; the least that is acceptable is {least:g}."])


def _check(
    opening: str, estimate: list[float], ends: list[float], bound: float, say: Numbers, sign: str = "±"
) -> tuple[Status, str]:
    farthest = max(ends, key=abs)
    status: Status = "met" if abs(farthest) <= bound else "unconfirmed"
    if max(map(abs, estimate)) > bound:
        status = "not_met"
    ending = _ENDINGS[status].format(say.with_unit(f"{sign}{bound:g}"), say.amount(farthest))
    return status, f"{opening} {say.span(estimate)}: {ending}"
