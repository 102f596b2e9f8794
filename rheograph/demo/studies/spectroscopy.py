import numpy as np

from biosignal.formats.delimited import write_csv
from biosignal.simulate.spectroscopy import simulate_spectroscopy
from rheograph.demo import cast

N_PATIENTS, N_DAYS = 4, 5
OVERLOAD_SHARE = 0.18
"""How far R0 is below its dry value on admission."""
ANALYSER_ERROR_SHARE = 0.008
LOOSE_ELECTRODE = (2, 3)
"""The patient and the day of a sweep that is refused."""
STUDY = cast.DemoStudy(
    code="DEMO-BIS",
    name="Spectroscopy during diuresis",
    description="Simulated sweeps of the front end of Ausín et al. 2023, daily, against a bench analyser.",
    order=30,
)


def fill(study: cast.DemoStudy) -> None:
    for number in range(1, N_PATIENTS + 1):
        for day in range(N_DAYS):
            _add_sweep(study, number, day)


def _add_sweep(study: cast.DemoStudy, number: int, day: int) -> None:
    subject = study.subject(
        f"BIS-{number:02}",
        sex="female" if number % 2 else "male",
        height_cm=158 + 5 * number,
        weight_kg=66 + 6 * number,
        birth_year=1945 + 4 * number,
        cohort="Heart failure",
    )
    # Water outside the cells lowers R0, and leaves the path through them alone.
    r0_ohm, ri_ohm = (700 - 45 * number) * (1 - OVERLOAD_SHARE * 0.6**day), 1500 - 90 * number
    seed = 10 * number + day
    sweep = simulate_spectroscopy(
        seed=seed,
        r0_ohm=r0_ohm,
        rinf_ohm=r0_ohm * ri_ohm / (r0_ohm + ri_ohm),
        fc_hz=38e3 + 4e3 * number,
        noise_percent=4 if (number, day) == LOOSE_ELECTRODE else 0.25,
        polar=number % 2 == 0,
    )
    session = cast.session(subject, "spectroscopy", study.day(N_DAYS + 2 * number - day, hour=8))
    cast.upload(session, lambda: sweep.recording, write=write_csv, suffix=".csv")
    bench_ohm = r0_ohm * np.random.default_rng(seed).normal(1, ANALYSER_ERROR_SHARE)
    cast.reference(session, "other", "r0_ohm", value=round(bench_ohm, 1))
