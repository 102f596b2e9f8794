from datetime import datetime, timedelta
from itertools import groupby

import numpy as np

from analytics.comparisons.models import DiaryEntry
from biosignal.formats.delimited import write_csv
from biosignal.simulate import Simulation
from biosignal.simulate.ankle import INTERVAL_S, simulate_ankle
from rheograph.demo import cast
from studies.models import Subject

ACTIVITY_INDICES = (0.32, 0.22, 0.14, 0.07)
N_DAYS, DIARY_S = 3, 86_400
FORGOTTEN_SHARE = 0.2
"""Of the spells on their feet, wearers write this share down as sitting."""
STUDY = cast.DemoStudy(
    code="DEMO-ANKLE",
    name="Ankle posture against diaries",
    description="Simulated after Fernández Scagliusi et al.: three days of an ankle monitor, and a day's diary.",
    order=40,
)


def fill(study: cast.DemoStudy) -> None:
    for number, activity_index in enumerate(ACTIVITY_INDICES, start=1):
        _add_wearer(study, number, activity_index)


def _add_wearer(study: cast.DemoStudy, number: int, activity_index: float) -> None:
    subject = study.subject(
        f"ANK-{number:02}",
        sex="female" if number % 2 else "male",
        height_cm=160 + 4 * number,
        weight_kg=64 + 7 * number,
        birth_year=1962 - 5 * number,
        cohort="Heart failure" if number > 1 else "Control",
    )
    session = cast.session(subject, "ankle", study.day(N_DAYS + 2 * number, hour=0))
    worn = simulate_ankle(
        seed=number,
        days=N_DAYS,
        activity_index=activity_index * np.array([1.0, 1.2, 0.8]),
        z_lying_ohm=140 - 9 * number,
        lying_h=7.5 + number,
        dropouts=[(34 * 3600, 37 * 3600)] if number == 2 else (),
    )
    cast.upload(session, lambda: worn.recording, write=write_csv, suffix=".csv")
    _keep_diary(subject, session.started_at, worn, np.random.default_rng(number))


def _keep_diary(
    subject: Subject, started_at: datetime, worn: Simulation, random: np.random.Generator
) -> None:
    readings = sorted(
        (at_s, posture) for posture, all_s in worn.events.items() for at_s in all_s if at_s < DIARY_S
    )
    for posture, spell in groupby(readings, key=lambda reading: reading[1]):
        times_s = [at_s for at_s, _ in spell]
        is_forgotten = posture == "active" and random.random() < FORGOTTEN_SHARE
        cast.ensure(
            "coordinator",
            DiaryEntry,
            {"subject": subject, "starts_at": started_at + timedelta(seconds=times_s[0])},
            posture="sitting" if is_forgotten else posture,
            ends_at=started_at + timedelta(seconds=times_s[-1] + INTERVAL_S),
        )
