import math

import numpy as np
import pytest

from biosignal import Channel, InputError
from biosignal.units import convert, factor, in_unit, split_heading


@pytest.mark.parametrize(
    ("unit", "to", "expected"),
    [
        ("mΩ", "Ω", 1e-3),
        ("m\N{OHM SIGN}", "ohm", 1e-3),
        ("MOHM", "Ohms", 1e-3),
        ("m?", "O", 1e-3),
        ("MΩ", "kOhm", 1e3),
        ("kHz", "Hz", 1e3),
        ("MHZ", "Hz", 1e6),
        ("µV", "mV", 1e-3),
        ("UV", "Volts", 1e-6),
        ("msec", "s", 1e-3),
        ("mOhms/sec", "Ω/s", 1e-3),
        ("mL/s", "L/min", 0.06),
        ("l/min/m2", "L/min/m²", 1),
        ("lbs", "kg", 0.45359237),
        ("deg", "rad", math.pi / 180),
        ("kPa", "mmHg", 7.50062),
        ("bpm", "/min", 1),
        ("/kΩ", "/kΩ", 1),
    ],
)
def test_spellings_convert(unit, to, expected):
    assert factor(unit, to) == pytest.approx(expected)


@pytest.mark.parametrize("unit", [None, "", "a.u.", "Ω", "V/s"])
def test_a_blank_or_foreign_unit_is_not_taken_for_volts(unit):
    assert in_unit(Channel("ECG", np.ones(3), unit=unit), "V") is None
    with pytest.raises(InputError):
        convert(1.0, unit, "V")


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("Z (mΩ)", "Z", "mΩ"),
        ("dZ/dt [Ohm/s]", "dZ/dt", "Ohm/s"),
        ("dZ/dt", "dZ/dt", None),
        ("Time / ms", "Time", "ms"),
        ("time/s", "time", "s"),
        ("t/s", "t", "s"),
        ("FREQUENCY_KHZ", "FREQUENCY", "kHz"),
        ("dzdt_max_ohm_s", "dzdt_max", "Ω/s"),
        ("dzdt_ohm/s", "dzdt", "Ω/s"),
        ("co_l_min", "co", "L/min"),
        ("height_in", "height", "in"),
        ("pulse_in", "pulse_in", None),
        ("z_l", "z_l", None),
        ("ECG (lead II)", "ECG (lead II)", None),
        ("ECG (1)", "ECG (1)", None),
        ("Weight in lb", "Weight", "lb"),
    ],
)
def test_headings_give_their_unit(heading, name, unit):
    assert split_heading(heading) == (name, unit)
