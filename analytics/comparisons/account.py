"""The account of a comparison, as text that the page and the report both print."""

from analytics.comparisons.analysis import Table
from analytics.comparisons.models import Comparison
from analytics.comparisons.pairing import PairedStudy
from biosignal.metrics import METRICS


def definition(comparison: Comparison) -> list[tuple[str, str]]:
    unit = METRICS[comparison.metric].unit if comparison.has_differences else ""
    limits = {
        f"bias within ±{{:g}} {unit}": comparison.max_bias,
        f"limits of agreement within ±{{:g}} {unit}": comparison.max_difference,
        "percentage error up to {:g}%": comparison.max_percentage_error,
        f"{'kappa' if comparison.is_posture else 'AUC'} of {{:g}} or more": comparison.min_score,
    }
    accepted = "; ".join(text.format(limit).strip() for text, limit in limits.items() if limit is not None)
    return [
        ("Metric", comparison.metric_label),
        ("Reference", comparison.get_method_display()),
        ("Sessions", comparison.get_kind_display()),
        ("Pairing", comparison.get_pairing_display()),
        ("Acceptance limits", accepted or "none set"),
    ]


def counts_table(paired: PairedStudy) -> Table:
    counts = paired.counts.values()
    rows = [
        ["Subjects", *(f"{each.subjects:,}" for each in counts)],
        ["Sessions", *(f"{each.sessions:,}" for each in counts)],
    ]
    return Table("Counts", ["", *map(str.capitalize, paired.counts)], rows)
