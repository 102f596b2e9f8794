import numpy as np

from biosignal import Recording
from biosignal.simulate.capnogram import simulate_capnogram
from biosignal.simulate.chest_patches import simulate_chest_patches
from biosignal.simulate.reference_ecg import simulate_reference_ecg
from rheograph.demo import cast

N_VOLUNTEERS, DURATION_S, HOLD_AT_S = 6, 240, 30
RAW_DURATION_S = 25
STUDY = cast.DemoStudy(
    code="DEMO-CHEST",
    name="Chest patches against ECG and capnography",
    description="Simulated after Sel et al.: three patches and a bedside monitor, aligned by a breath hold.",
    order=60,
)


def fill(study: cast.DemoStudy) -> None:
    for number in range(1, N_VOLUNTEERS + 1):
        _add_volunteer(study, number)


def _add_volunteer(study: cast.DemoStudy, number: int) -> None:
    random = np.random.default_rng(number)
    subject = study.subject(
        f"CHEST-{number:02}",
        sex="female" if number % 2 else "male",
        height_cm=round(random.normal(172, 8)),
        weight_kg=round(random.normal(72, 8)),
        birth_year=int(random.integers(1975, 2002)),
    )
    session = cast.session(subject, "chest_patches", study.day(3 * number, hour=15))
    patches = simulate_chest_patches(
        seed=number,
        duration_s=DURATION_S,
        hr_bpm=random.uniform(56, 92),
        breaths_per_min=random.uniform(9, 21),
        patches=2 if number == 4 else 3,
        hold_at_s=HOLD_AT_S,
        noise_ohm=0.004,
        motion=[(150, 158)] if number == 2 else (),
        dropouts=[(100, 108)] if number == 5 else (),
    )
    cast.upload(session, lambda: patches.recording)

    offset_s, drift_ppm, duration_s = random.uniform(3, 15), random.uniform(-100, 100), DURATION_S - 15
    ecg = simulate_reference_ecg(
        seed=number, r_s=patches.events["r"], duration_s=duration_s, offset_s=offset_s, drift_ppm=drift_ppm
    )
    co2 = simulate_capnogram(
        seed=number,
        breaths_s=patches.events["breath"],
        etco2_mmhg=random.uniform(34, 42),
        duration_s=duration_s,
        offset_s=offset_s,
        drift_ppm=drift_ppm,
    )
    monitor = Recording("simulated", (*ecg.recording.channels, *co2.recording.channels))
    cast.upload(session, lambda: monitor, source="reference")

    if number == 1:
        raw = cast.session(subject, "chest_patches", study.day(2, hour=15), notes="The raw 10 kHz carrier.")
        cast.upload(
            raw,
            lambda: simulate_chest_patches(seed=0, duration_s=RAW_DURATION_S, carrier_hz=10_000).recording,
        )
