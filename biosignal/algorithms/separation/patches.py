"""Each patch's impedance, from a file that holds either that or the raw carrier."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from pydantic import Field

from biosignal.algorithms.respiration.findings import RespirationParams
from biosignal.dsp.lock_in import find_carrier, lock_in
from biosignal.errors import InputError
from biosignal.recording import Channel
from biosignal.units import in_unit

CURRENT_RMS_A = 0.64e-3


class SeparationParams(RespirationParams):
    heart_window_s: float = Field(30.0, ge=5, le=3600, description="Length of each window of heart rate (s)")
    heart_step_s: float = Field(2.0, ge=1, le=3600, description="Time from one such window to the next (s)")
    longest_fade_s: float = Field(
        15.0, ge=0, le=30, description="A steady heart is counted through a fade of the pulse this long (s)"
    )
    carrier_hz: float | None = Field(
        None, ge=100, description="Frequency of the raw carrier (Hz); left out, a plain one is found"
    )
    resistor_ohm: float = Field(50.0, ge=0.01, le=1e6, description="The calibration resistor (Ω)")
    resistor_v: float | None = Field(
        None,
        ge=1e-9,
        le=1e9,
        description="What a receiver reads across it (V rms); left out, that of 0.64 mA with no amplifier",
    )


@dataclass(frozen=True, eq=False)
class Patches:
    impedances: dict[str, Channel] = field(default_factory=dict)
    ecgs: list[Channel] = field(default_factory=list)
    """The baseband of each raw channel."""
    carrier_hz: float | None = None
    warnings: list[str] = field(default_factory=list)


def read_patches(channels: Mapping[str, Channel], params: SeparationParams) -> Patches:
    """A raw channel in which no carrier can be heard is left out."""
    for channel in channels.values():
        if params.carrier_hz and channel.rate_hz and params.carrier_hz >= channel.rate_hz / 2:
            raise InputError(
                f"{channel.label!r} is sampled at {channel.rate_hz:g} Hz, too slowly to hold a carrier of "
                f"{params.carrier_hz:g} Hz. Leave carrier_hz out if it is already demodulated."
            )
    carriers_hz = {role: find_carrier(channel, params.carrier_hz) for role, channel in channels.items()}
    heard_hz = {role: hz for role, hz in carriers_hz.items() if hz}
    if not heard_hz and not params.carrier_hz:
        return Patches({role: in_unit(channel, "Ω") or channel for role, channel in channels.items()})

    demodulated = {role: lock_in(channels[role], hz) for role, hz in heard_hz.items()}
    near = f" near {params.carrier_hz:g} Hz" if params.carrier_hz else ""
    return Patches(
        {role: _in_ohms(each.amplitude, params) for role, each in demodulated.items()},
        [in_unit(each.ecg, "mV") or each.ecg for each in demodulated.values()],
        float(np.median(list(heard_hz.values()))) if heard_hz else None,
        [f"{channels[role].label!r} holds no carrier{near}." for role in channels if role not in heard_hz],
    )


def _in_ohms(amplitude: Channel, params: SeparationParams) -> Channel:
    volts = in_unit(amplitude, "V")
    if not volts:
        return amplitude
    ohm_per_v = params.resistor_ohm / params.resistor_v if params.resistor_v else 1 / CURRENT_RMS_A
    return replace(volts, samples=ohm_per_v * volts.samples, unit="Ω")
