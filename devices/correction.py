"""Corrects a recording by a calibration's fits, which `devices.calibration` makes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from biosignal import Recording, units
from biosignal.analysis import assign_roles
from biosignal.recording import Channel, Floats

WITHOUT_BASELINE = re.compile(r"^d ?z|ipg|pulse", re.IGNORECASE)


def corrected_signals(recording: Recording, calibration: Mapping[str, Any]) -> Recording:
    """With its impedance channels corrected. `calibration` is from `Device.calibration_at`."""
    frequency_hz = calibration["frequency_hz"] or calibration["fits"][0]["frequency_hz"]
    gain, offset_ohm, _ = _at(calibration["fits"], frequency_hz)
    return replace(
        recording, channels=tuple(_correct_signal(each, gain, offset_ohm) for each in recording.channels)
    )


def corrected_sweep(
    recording: Recording, calibration: Mapping[str, Any], given_roles: Mapping[str, str]
) -> Recording:
    """With the very columns corrected that `bis` will read."""
    labels = assign_roles("bis", recording, given_roles)
    by_role = {role: recording.channel(label) for role, label in labels.items()}
    corrected = {channel.label: channel for channel in _correct_sweep(by_role, calibration["fits"])}
    return replace(recording, channels=tuple(corrected.get(each.label, each) for each in recording.channels))


def _at(fits: Sequence[Mapping[str, float]], frequency_hz: Any) -> list[Any]:
    """Gain, offset and phase: straight between the fitted frequencies on a log scale, and level beyond them."""
    known = np.log([fit["frequency_hz"] for fit in fits])
    wanted = np.log(np.maximum(frequency_hz, 1))
    return [
        np.interp(wanted, known, [fit[name] for fit in fits]) for name in ("gain", "offset_ohm", "phase_deg")
    ]


def _correct_signal(channel: Channel, gain: float, offset_ohm: float) -> Channel:
    to_ohm = units.factor(channel.unit, "Ω")
    if not to_ohm and not units.factor(channel.unit, "Ω/s"):
        return channel
    # A derivative or a pulse has lost its baseline, and the offset with it.
    offset = offset_ohm / to_ohm if to_ohm and not WITHOUT_BASELINE.search(channel.label) else 0
    return replace(channel, samples=gain * channel.samples + offset)


def _correct_sweep(by_role: Mapping[str, Channel], fits: Sequence[Mapping[str, float]]) -> list[Channel]:
    from biosignal.algorithms.bis.sweep import in_hertz  # SciPy is too slow to import at every start

    def size(role: str, unit: str) -> float:
        return units.factor(by_role[role].unit, unit) or 1

    gain, offset_ohm, phase_deg = _at(fits, in_hertz(by_role["frequency"]))
    values = {}
    if {"resistance", "reactance"} <= by_role.keys():
        r_ohm, x_ohm = (by_role[role].samples * size(role, "Ω") for role in ("resistance", "reactance"))
        angle = np.arctan2(x_ohm, r_ohm) + _lag_sign(x_ohm) * np.radians(phase_deg)
        z_ohm = gain * np.hypot(r_ohm, x_ohm) + offset_ohm
        values["resistance"] = z_ohm * np.cos(angle) / size("resistance", "Ω")
        values["reactance"] = z_ohm * np.sin(angle) / size("reactance", "Ω")
    if "magnitude" in by_role:
        values["magnitude"] = gain * by_role["magnitude"].samples + offset_ohm / size("magnitude", "Ω")
    if "phase" in by_role:
        read = by_role["phase"].samples
        values["phase"] = read + _lag_sign(read) * phase_deg / size("phase", "°")
    return [replace(by_role[role], samples=samples) for role, samples in values.items()]


def _lag_sign(values: Floats) -> int:
    """Tissue is capacitive, so a file whose reactance or phase is mostly positive has turned the sign."""
    return -1 if np.sum(values > 0) > np.sum(values < 0) else 1
