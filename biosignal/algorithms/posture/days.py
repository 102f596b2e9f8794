"""The wearer's calendar."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from biosignal.algorithms.posture.params import PostureParams
from biosignal.recording import Floats

DAY_S = 86_400


def wall_clock(times_s: Floats, params: PostureParams) -> tuple[np.ndarray, Floats]:
    """Each time's day and hour on the wearer's clock.

    The day is an ordinal date or, with no `started_at`, counted from 1 with the recording's start as midnight.
    """
    if params.started_at is None:
        return (times_s // DAY_S).astype(int) + 1, times_s % DAY_S / 3600
    zone = ZoneInfo(params.time_zone) if params.time_zone else params.started_at.tzinfo or UTC
    start = params.started_at.replace(tzinfo=params.started_at.tzinfo or zone).astimezone(UTC)
    moments = [(start + timedelta(seconds=time_s)).astimezone(zone) for time_s in times_s.tolist()]
    return np.array([moment.toordinal() for moment in moments]), np.array(list(map(_hour, moments)))


def day_name(day: int, params: PostureParams) -> str:
    return date.fromordinal(day).isoformat() if params.started_at else f"Day {day}"


def _hour(moment: datetime) -> float:
    return moment.hour + moment.minute / 60 + moment.second / 3600
