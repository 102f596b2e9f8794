"""A frequency sweep of tissue whose Cole model is known."""

import numpy as np

from biosignal.algorithms.bis.cole import Cole
from biosignal.recording import Channel, Recording
from biosignal.simulate import Simulation


def simulate_spectroscopy(
    *,
    seed: int,
    r0_ohm: float = 600,
    rinf_ohm: float = 400,
    fc_hz: float = 45e3,
    alpha: float = 0.7,
    td_ns: float = 5,
    inductance_uh: float = 0,
    low_hz: float = 1e3,
    high_hz: float = 1e6,
    n_frequencies: int = 50,
    noise_percent: float = 0.1,
    n_skipped: int = 0,
    polar: bool = False,
) -> Simulation:
    """Channels `Frequency` with `Resistance` and `Reactance` or, if `polar`, with `Magnitude` and `Phase`.

    Noise above 1% makes a sweep that is refused, as a loose electrode would.
    """
    rng = np.random.default_rng(seed)
    model = Cole(r0_ohm, rinf_ohm, fc_hz, alpha, td_ns, inductance_uh)
    frequency_hz = np.geomspace(low_hz, high_hz, n_frequencies)
    noise = rng.normal(0, noise_percent / 100 / np.sqrt(2), (n_frequencies, 2)) @ [1, 1j]
    z_ohm = model.impedance_ohm(frequency_hz) * (1 + noise)
    z_ohm[rng.choice(n_frequencies, n_skipped, replace=False)] *= np.nan
    if polar:
        columns = [("Magnitude", np.abs(z_ohm), "Ohm"), ("Phase", np.angle(z_ohm, deg=True), "deg")]
    else:
        columns = [("Resistance", z_ohm.real.copy(), "Ohm"), ("Reactance", z_ohm.imag.copy(), "Ohm")]
    channels = (
        Channel(label, values, unit=unit)
        for label, values, unit in [("Frequency", frequency_hz, "Hz"), *columns]
    )
    return Simulation(Recording("simulated", tuple(channels)), model.values())
