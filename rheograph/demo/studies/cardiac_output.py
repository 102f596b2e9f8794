import math
from functools import partial

import numpy as np

from biosignal.simulate.cardiac_output import simulate_cardiac_output
from rheograph.demo import cast
from studies.queries.models import Query
from studies.visits.models import PlannedVisit

N_PATIENTS = 33
DOPPLER_ERROR_SHARE = 0.08
STUDY = cast.DemoStudy(
    code="DEMO-CO",
    name="Cardiac output against Doppler",
    description="Simulated after the design of Ausín et al. 2023: a chest patch against echocardiography.",
    order=10,
)


def fill(study: cast.DemoStudy) -> None:
    expected = {"session_kinds": ["cardiac_output"], "reference_kinds": ["cardiac_output"]}
    for name, plan in (
        ("Echocardiography", {"day": 0, **expected}),
        ("Follow-up call", {"day": 28, "days_early": 2}),
    ):
        cast.ensure("investigator", PlannedVisit, {"study": study.open(), "name": name}, days_late=2, **plan)
    for number in range(1, N_PATIENTS + 1):
        _add_patient(study, number)

    subject = study.subject("CO-07")
    question = "The Doppler reading differs from the echo report's summary. Which is right?"
    cast.ensure("monitor", Query, {"subject": subject, "text": question}, session=subject.sessions.first())


def _add_patient(study: cast.DemoStudy, number: int) -> None:
    random = np.random.default_rng(number)
    is_female = number % 2 == 0
    height_cm = round(random.normal(163 if is_female else 176, 6))
    sv_ml = random.uniform(38, 98)
    subject = study.subject(
        f"CO-{number:02}",
        consented_at=study.day(N_PATIENTS + 1 - number),
        sex="female" if is_female else "male",
        height_cm=height_cm,
        weight_kg=round(random.normal(27, 3) * (height_cm / 100) ** 2),
        birth_year=int(random.integers(1940, 1975)),
        cohort="Heart failure" if sv_ml < 60 else "Control",
    )
    session = cast.session(subject, "cardiac_output", study.day(N_PATIENTS + 1 - number, hour=10))
    simulate = partial(
        simulate_cardiac_output,
        seed=number,
        sv_ml=sv_ml,
        height_cm=height_cm,
        hr_bpm=random.uniform(58, 95),
        z0_ohm=random.uniform(24, 38),
        ectopic_share=0.06 if number % 5 == 0 else 0,
        atrial_fibrillation=number % 11 == 0,
    )
    cast.upload(session, lambda: simulate().recording)

    diameter_cm = round(random.normal(2.1, 0.12), 1)
    doppler_ml = sv_ml * random.normal(1, DOPPLER_ERROR_SHARE)
    vti_cm = round(doppler_ml / (math.pi * (diameter_cm / 2) ** 2), 1)
    cast.reference(session, "doppler", "sv_ml", lvot_diameter_cm=diameter_cm, vti_cm=vti_cm)
