from datetime import timedelta

import numpy as np
import pytest
from django.core.exceptions import ValidationError

from biosignal import InputError, Recording, analyze
from biosignal.algorithms.bis.cole import Cole
from biosignal.recording import Channel
from common import writes
from devices.correction import corrected_signals, corrected_sweep
from devices.pasted_points import read_points
from tests.devices.sending import add_device, calibrate, readings_of_loads
from tests.world import STARTED_AT, finish_jobs

DAY = timedelta(days=1)


@pytest.fixture
def device(db):
    return add_device()


def test_the_fit_finds_gain_offset_and_phase(device):
    calibration = calibrate(device, readings_of_loads(gain=1.05, offset_ohm=-2, lag_deg=3))
    [fit] = calibration.fits
    assert fit == pytest.approx({"frequency_hz": 20_000, "gain": 1.05, "offset_ohm": -2, "phase_deg": 3})
    assert (calibration.passed, calibration.r_squared) == (True, pytest.approx(1))


def test_what_a_line_cannot_mend_fails(device):
    def outcome(change):
        return calibrate(device, [point | change(point) for point in readings_of_loads()])

    bent = outcome(lambda point: {"magnitude_ohm": point["magnitude_ohm"] ** 0.95})
    assert (bent.passed, bent.error_percent > 1.2, bent.r_squared < 1) == (False, True, True)
    assert "phase" in outcome(lambda point: {"phase_deg": -point["phase_deg"]}).failure
    assert not outcome(lambda point: {"magnitude_ohm": 100}).passed
    assert not outcome(lambda point: {"magnitude_ohm": 2000 - point["magnitude_ohm"]}).passed
    assert outcome(lambda point: {"phase_deg": None}).passed
    with pytest.raises(ValidationError, match="at least 3 loads"):
        calibrate(device, readings_of_loads()[:2] * 2)


def test_the_calibration_in_force_is_the_last_that_passed(device):
    assert device.calibration_due_at is None
    first, second = calibrate(device), calibrate(device, at=STARTED_AT + 2 * DAY)
    assert device.calibration_due_at == STARTED_AT + 367 * DAY
    calibrate(device, [point | {"magnitude_ohm": 5} for point in readings_of_loads()], STARTED_AT + 3 * DAY)
    assert device.calibration_due_at == STARTED_AT + 3 * DAY
    assert device.calibration_at(STARTED_AT - DAY) is None
    assert device.calibration_at(STARTED_AT + DAY)["id"] == str(first.pk)
    assert device.calibration_at(STARTED_AT + 4 * DAY)["id"] == str(second.pk)
    writes.void(None, second, reason="Wrong device")
    assert device.calibration_at(STARTED_AT + 4 * DAY)["id"] == str(first.pk)


def test_only_impedance_is_corrected_and_only_a_baseline_gets_the_offset(device):
    calibrate(device, readings_of_loads(gain=2, offset_ohm=3) + readings_of_loads(500_000))
    units = {"Z": "Ω", "Z1": "mOhm", "dZ/dt": "Ω/s", "dZdt": "Ω", "IPG": "mΩ", "ECG": "mV", "qw": None}
    recording = Recording("", tuple(Channel(label, np.ones(1), 250, unit) for label, unit in units.items()))
    corrected = corrected_signals(recording, device.calibration_at(STARTED_AT))
    assert [channel.samples[0] for channel in corrected.channels] == pytest.approx([5, 3002, 2, 2, 2, 1, 1])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("is_polar", [False, True])
def test_a_corrected_sweep_gives_the_test_circuit(device, sign, is_polar):
    calibrate(device, readings_of_loads(1e3, 1.1, 4, 1) + readings_of_loads(1e6, 1.3, 4, 9))
    frequency_hz, along = np.geomspace(1e3, 1e6, 40), np.linspace(0, 1, 40)
    true = Cole.of_circuit(681, 909, 3.3).impedance_ohm(frequency_hz)
    ohm, angle = (abs(true) - 4) / (1.1 + 0.2 * along), sign * (np.angle(true) - np.radians(1 + 8 * along))
    pair = [("Magnitude", ohm, "Ω"), ("Phase", angle, "rad")]
    if not is_polar:
        pair = [("R", ohm * np.cos(angle), "Ω"), ("Xc", ohm * np.sin(angle), "Ω")]
    columns = [("Frequency", frequency_hz / 1000, "kHz"), *pair]
    sweep = Recording("", tuple(Channel(label, values, unit=unit) for label, values, unit in columns))
    values = analyze("bis", corrected_sweep(sweep, device.calibration_at(STARTED_AT), {})).values
    assert [values[name] for name in ("r0_ohm", "rinf_ohm", "fc_hz")] == pytest.approx(
        [681, 389.33, 30_330], 1e-3
    )


@pytest.mark.parametrize(
    ("labels", "roles"),
    [(("f", "Z'", "Z''"), {}), (("A", "B", "C"), {"frequency": "A", "resistance": "B", "reactance": "C"})],
)
def test_a_sweep_is_corrected_under_any_heading_that_its_run_reads(world, device, labels, roles):
    calibrate(device, readings_of_loads(1e3, 1.1) + readings_of_loads(1e6, 1.3))
    frequency_khz = np.geomspace(1, 1000, 40)
    read = Cole.of_circuit(681, 909, 3.3).impedance_ohm(1000 * frequency_khz) / np.linspace(1.1, 1.3, 40)
    rows = [labels, *zip(frequency_khz, read.real, read.imag, strict=True)]
    content = "".join(",".join(map(str, row)) + "\n" for row in rows).encode()
    session = world.add_session(kind="spectroscopy", device=device)
    recording = world.upload(session, content, "sweep.csv", channel_roles=roles)
    finish_jobs()
    assert recording.runs.get().read_result().values["r0_ohm"] == pytest.approx(681, 1e-3)


def test_readings_are_pasted_in_any_dialect():
    pasted = "Frequency (kHz);Load (kΩ);Capacitor (nF);Reading (Ω)\r\n20;0,1;;99,5\r\n20;1;3,3;920\r\n"
    assert read_points(pasted) == [
        {"frequency_hz": 20_000, "resistor_ohm": 100, "magnitude_ohm": 99.5},
        {"frequency_hz": 20_000, "resistor_ohm": 1000, "capacitor_nf": 3.3, "magnitude_ohm": 920},
    ]
    with pytest.raises(InputError, match="Line 3 has no magnitude"):
        read_points(pasted.replace("920", ""))


@pytest.mark.parametrize(
    ("pasted", "cause"),
    [
        ("frequency\tload\treading\n50.000\t1.000\t1.003\n50.000\t2.200\t2.207\n", "decimals or thousands"),
        ("frequency;load;reading\n50000;470;472\n50000;1.000;1.003\n", "decimals or thousands"),
        ("frequency,load,Cp (nF),reading\n50000,470,2.2,440\n50000,100,2.2,99\n", "Name the column 'Cp'"),
    ],
)
def test_a_paste_that_could_be_misread_is_refused(pasted, cause):
    with pytest.raises(InputError, match=cause):
        read_points(pasted)
