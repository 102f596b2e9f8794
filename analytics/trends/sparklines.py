"""A series' last month as SVG paths, for `trends/headline.html`."""

from datetime import date, timedelta

from analytics.trends.series import BAND_SD, Series, days_after_gaps

WIDTH, HEIGHT, MARGIN = 110, 34, 3
SHOWN = timedelta(days=30)
MIN_POINTS = 8
"""Visits may be weeks apart, and then a month would show next to nothing."""
LEAST_HALF_HEIGHT_SD = 5
"""Noise must look small, and not fill the picture as it would on a scale of its own."""


def sparkline(series: Series) -> dict[str, str]:
    last_day, last = max(series.items())
    days = [day for day in series if last_day - day < SHOWN]
    days = max(days, list(series)[-MIN_POINTS:], key=len)
    level, spread = last.baseline or last.value, last.spread or 0
    reach = LEAST_HALF_HEIGHT_SD * spread
    values = [level - reach, level + reach, *(series[day].value for day in days)]
    low, high, span = min(values), max(values), max(last_day - days[0], SHOWN)

    def y(value: float) -> str:
        share = (value - low) / (high - low) if high > low else 0.5
        return f"{HEIGHT - MARGIN - share * (HEIGHT - 2 * MARGIN):.1f}"

    def place(day: date) -> str:
        return f"{WIDTH - MARGIN - (last_day - day) / span * (WIDTH - 2 * MARGIN):.1f} {y(series[day].value)}"

    starts = {days[0], *days_after_gaps(days)}
    return {
        "band": f"M0 {y(level + BAND_SD * spread)}H{WIDTH}V{y(level - BAND_SD * spread)}H0z",
        "line": "".join(f"M{place(day)}h0" if day in starts else f"L{place(day)}" for day in days),
        "dot": f"M{place(last_day)}h0",
    }
