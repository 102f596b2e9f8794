"""The rules, and the thresholds that hold until a study sets its own."""

from dataclasses import dataclass

from analytics.trends.series import IMPEDANCES
from devices.models.device import LOW_BATTERY_PERCENT

FALLING = "The readings' shortfall below the subject's own baseline adds up to {threshold:g} SD."


@dataclass(frozen=True)
class Rule:
    name: str
    title: str
    wording: str
    threshold: float
    unit: str
    limits: tuple[float, float]
    metrics: tuple[str, ...] = ()
    """The series that it watches. A rule without any watches devices."""
    within_days: int | None = None


_TABLE = (
    Rule("falling_impedance", "Falling impedance", FALLING, 5, "SD", (1, 50), IMPEDANCES),
    Rule(
        "weight_gain",
        "Weight gain",
        "Weight rises by more than {threshold:g} kg within {within_days} days.",
        *(2, "kg", (0.5, 10), ("weight_kg",)),
        within_days=3,
    ),
    Rule("falling_activity", "Falling activity", FALLING, 7, "SD", (1, 50), ("activity_index",)),
    Rule("falling_harmonic_ratio", "Falling harmonic ratio", FALLING, 5, "SD", (1, 50), ("harmonic_ratio",)),
    Rule(
        "device_silent",
        "Device silent",
        "An assigned device sends nothing for {threshold:g} h.",
        48,
        "h",
        (1, 2160),
    ),
    Rule(
        "low_battery",
        "Low battery",
        "An assigned device reports {threshold:g}% of charge or less.",
        LOW_BATTERY_PERCENT,
        "%",
        (1, 90),
    ),
)

RULES = {rule.name: rule for rule in _TABLE}
CLINICAL_RULES = [rule.name for rule in _TABLE if rule.metrics]


def rule_choices() -> list[tuple[str, str]]:
    return [(rule.name, rule.title) for rule in _TABLE]
