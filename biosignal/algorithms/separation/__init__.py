"""Heart and breathing rates from two or more chest patches (Sel, Ibrahim and Jafari, "ImpediBands").

As published: a lock-in if the channels are raw, SOBI for breathing, and the heart in what remains. Beyond
that, the heart is the most periodic of those remains and of a second SOBI in its own band, and the beats and
breaths are found by the detectors of `dsp.pulse` and `respiration`, which score better than plain peaks.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from biosignal.algorithms.base import Algorithm
from biosignal.algorithms.ecg import find_heartbeats
from biosignal.algorithms.respiration.breaths import find_breaths
from biosignal.algorithms.respiration.findings import breath_findings
from biosignal.algorithms.separation.patches import SeparationParams, read_patches
from biosignal.algorithms.separation.sources import Sources, separate
from biosignal.corrections import Corrections
from biosignal.dsp.doubt import is_enough, warn_of_loss
from biosignal.dsp.intervals import intervals_s, rate_per_min, windowed_rate
from biosignal.dsp.pulse import find_pulses
from biosignal.dsp.segments import MISSING, merge, why_nothing_is_left
from biosignal.recording import Channel, Floats
from biosignal.result import Findings, Series, Stretch
from biosignal.roles import Z
from biosignal.strip import cut_strip

MAX_PATCHES = 8
PATCH = replace(Z, labels=rf"{Z.labels}|patch|^rx ?\d")
ROLES = {f"z{number}": replace(PATCH, title=f"Patch {number}") for number in range(1, MAX_PATCHES + 1)}


def compute(channels: Mapping[str, Channel], params: SeparationParams, corrections: Corrections) -> Findings:
    patches = read_patches(channels, params)
    if not patches.impedances:
        return Findings(usable=False, warnings=patches.warnings)
    sources = separate(patches.impedances)
    breaths = find_breaths(*sources.breathing.on_grid(), params.inspiration).corrected(corrections)
    breaths = replace(breaths, rejected=_with_gaps(sources, breaths.rejected, "breathing"))
    parts = {
        "heart rate": _heart(sources, params, corrections),
        "breathing rate": breath_findings(breaths, sources.breathing, params),
    }
    shown = {**patches.impedances, "breathing": sources.breathing, "heart": sources.heart}
    if patches.ecgs:
        shown["ecg"], parts["reference ECG"] = _reference_ecg(patches.ecgs, params, corrections)

    good = [part for part in parts.values() if part.usable]
    if not (parts["heart rate"].usable or parts["breathing rate"].usable):
        rejected = parts["breathing rate"].rejected
        return Findings(
            usable=False, rejected=rejected, warnings=[why_nothing_is_left(rejected), *patches.warnings]
        )
    found = Findings(
        values={name: value for part in good for name, value in part.values.items()},
        events={kind: times_s for part in good for kind, times_s in part.events.items()},
        series={name: series for part in good for name, series in part.series.items()},
        rejected=merge(stretch for part in good for stretch in part.rejected),
        warnings=[
            *patches.warnings,
            *sources.warnings,
            *(warning for part in good for warning in part.warnings),
            *(f"There is no {name}. {part.warnings[0]}" for name, part in parts.items() if not part.usable),
        ],
    )
    shares = [
        {"label": shown[role].label, "unit": shown[role].unit, "breathing": breathing, "heart": heart}
        for role, (breathing, heart) in sources.shares.items()
    ]
    return replace(
        found, detail={"strip": cut_strip(shown, found), "shares": shares, "carrier_hz": patches.carrier_hz}
    )


def _with_gaps(sources: Sources, own: list[Stretch], name: str) -> list[Stretch]:
    """A source's own rejections, named after it, and the true reasons for what it only knows as gaps."""
    named = (
        stretch._replace(reason=f"{name}: {stretch.reason}") for stretch in own if stretch.reason != MISSING
    )
    return merge([*sources.rejected, *named])


def _heart(sources: Sources, params: SeparationParams, corrections: Corrections) -> Findings:
    pulses = find_pulses(*sources.heart.on_grid())
    beats_s, rejected = (
        corrections.apply("beat", pulses.upstroke_s),
        _with_gaps(sources, pulses.rejected, "heart"),
    )
    found = _beat_findings("beat", "hr_bpm", beats_s, rejected, sources.heart, params)
    if not found.usable:
        return found
    lengths_s = intervals_s(found.events["beat"], rejected)
    is_whole = np.isfinite(lengths_s)
    intervals = Series(found.events["beat"][1:][is_whole], 1000 * lengths_s[is_whole])
    return replace(found, series={**found.series, "ibi_ms": intervals})


def _reference_ecg(
    ecgs: list[Channel], params: SeparationParams, corrections: Corrections
) -> tuple[Channel, Findings]:
    """From the first patch, which lies over the heart, or else from the next that shows one."""
    for ecg in ecgs:
        beats = find_heartbeats(*ecg.on_grid())
        r_s, lead = corrections.apply("r", beats.r_s), replace(ecg, label=f"ECG in {ecg.label}")
        found = _beat_findings("r", "ecg_hr_bpm", r_s, beats.rejected, lead, params)
        if found.usable:
            break
    # A poor reference is no reason to leave out what the impedance shows.
    return lead, replace(found, rejected=())


def _beat_findings(
    kind: str,
    metric: str,
    times_s: Floats,
    rejected: list[Stretch],
    channel: Channel,
    params: SeparationParams,
) -> Findings:
    times_s = np.unique(times_s[np.isfinite(times_s)])
    if not is_enough(intervals_s(times_s, rejected)):
        return Findings.unusable(why_nothing_is_left(rejected), rejected)
    windows = (channel.duration_s or 0.0, params.heart_window_s, params.heart_step_s)
    return Findings(
        values={metric: rate_per_min(times_s, rejected)},
        events={kind: times_s},
        series={metric: windowed_rate(times_s, rejected, *windows)},
        rejected=rejected,
        warnings=warn_of_loss(rejected, channel),
    )


ALGORITHM = Algorithm(
    title="Chest patches",
    version="1",
    roles=ROLES,
    needs=(("z1", "z2"),),
    params=SeparationParams,
    compute=compute,
)
