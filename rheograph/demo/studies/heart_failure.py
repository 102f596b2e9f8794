"""Ninety days of home monitoring. One hidden course of congestion drives all of a patient's signals."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from audit import trail
from biosignal.formats.delimited import write_csv
from biosignal.simulate.ankle import simulate_ankle
from biosignal.simulate.cardiac_output import simulate_cardiac_output
from biosignal.simulate.limb import simulate_limb
from biosignal.simulate.spectroscopy import simulate_spectroscopy
from rheograph.demo import cast, clinic
from studies.models import Subject

N_DAYS = 90
DAYS_A_FILE, DAYS_A_WRITE = 30, 10
ONSET_DAYS, RECOVERY_DAYS, STAY_DAYS = 12, 7, 5
VISITS = {"Baseline": 90, "Month 1": 60, "Month 2": 30, "Month 3": 1}
STUDY = cast.DemoStudy(
    code="DEMO-HF",
    name="Heart failure at home",
    description="Ninety simulated days of ankle and chest impedance, activity and weight, with decompensations.",
    order=70,
)


@dataclass(frozen=True)
class Patient:
    """Days count back from today."""

    peaks: tuple[int, ...] = ()
    """When congestion is at its worst. At 0 it is still building."""
    admissions: tuple[int, ...] = ()
    chest_every_days: int = 30
    last_day: int = 1
    unworn_days: tuple[int, int] | None = None
    swaps_device: bool = False


PATIENTS = (
    Patient(peaks=(48, 0), admissions=(48,), chest_every_days=2, unworn_days=(48, 44), swaps_device=True),
    Patient(),
    Patient(peaks=(20,), admissions=(20,), chest_every_days=5, unworn_days=(20, 16)),
    Patient(unworn_days=(40, 34)),
    Patient(peaks=(3,), chest_every_days=5),
    Patient(last_day=6),
    Patient(admissions=(33,)),  # a sudden one, which nothing foretells
    Patient(swaps_device=True),
)


def fill(study: cast.DemoStudy) -> None:
    clinic.plan_visits(study, VISITS, "spectroscopy")
    for number, patient in enumerate(PATIENTS, 1):
        _Course(study, number, patient).enter()
    clinic.close_past_alerts(study)


class _Course:
    def __init__(self, study: cast.DemoStudy, number: int, patient: Patient) -> None:
        self.study, self.number, self.patient = study, number, patient
        self.days = range(N_DAYS, patient.last_day - 1, -1)
        random = np.random.default_rng(number)
        self.size, self.weight_kg = random.uniform(0.85, 1.15), round(random.uniform(64, 92))
        self.height_cm = round(random.normal(176 if number % 2 else 163, 5))
        self.subject: Subject = study.subject(
            f"HF-{number:02}",
            consented_at=study.day(N_DAYS, hour=0),
            sex="male" if number % 2 else "female",
            height_cm=self.height_cm,
            weight_kg=self.weight_kg,
            birth_year=int(random.integers(1938, 1962)),
            cohort="HFrEF" if number % 3 else "HFpEF",
        )

    def enter(self) -> None:
        for first in range(0, len(self.days), DAYS_A_FILE):
            self._ankle(self.days[first : first + DAYS_A_FILE])
        for day in self.days:
            if day % self.patient.chest_every_days == 0 or day in VISITS.values():
                self._chest(day)
        for first in range(0, len(self.days), DAYS_A_WRITE):
            self._bedside(self.days[first : first + DAYS_A_WRITE])
        self._events()

    def congestion(self, day: int) -> float:
        """From 0 to 1."""
        shape = [-RECOVERY_DAYS, 0, ONSET_DAYS], [0, 1, 0]
        return max((float(np.interp(day - peak, *shape)) for peak in self.patient.peaks), default=0)

    def value(self, day: int, usual: float, change: float, noise: float = 0.01) -> float:
        """`change` at full congestion, and `noise` from day to day, are shares of the usual value."""
        random = np.random.default_rng([self.number, day, round(1000 * usual)])
        return usual * (1 + change * self.congestion(day)) * random.normal(1, noise)

    def _upload(self, kind: str, day: int, hour: float, simulate: Any, **options: Any) -> None:
        session = cast.session(
            self.subject, kind, self.study.day(day, hour), device=options.pop("device", None)
        )
        cast.upload(session, lambda: simulate(seed=1000 * self.number + day).recording, **options)

    def _ankle(self, days: range) -> None:
        is_spare = self.patient.swaps_device and days[0] <= DAYS_A_FILE
        device = clinic.device(f"ANK-{self.number + 100 * is_spare:03}", "ankle_monitor")
        unworn = self.patient.unworn_days
        simulate = partial(
            simulate_ankle,
            days=len(days),
            z_lying_ohm=[self.value(day, 120 * self.size, -0.16) for day in days],
            activity_index=[self.value(day, 0.24 * self.size, -0.6, 0.1) for day in days],
            lying_h=[self.value(day, 8.5, 0.45, 0.06) for day in days],
            dropouts=[((days[0] - unworn[0] + 0.45) * 86400, (days[0] - unworn[1]) * 86400)]
            if unworn
            else [],
            summaries=True,
        )
        self._upload("ankle", days[0], 0, simulate, device=device, write=write_csv, suffix=".csv")
        if self.patient.last_day > 1 and self.patient.last_day in days:
            clinic.assign(device, self.subject, self.study.day(N_DAYS))

    def _chest(self, day: int) -> None:
        r0_ohm = self.value(day, 62 * self.size, -0.13)
        is_loose = day == 70  # an electrode; the sweep is refused
        sweep = partial(
            simulate_spectroscopy, r0_ohm=r0_ohm, rinf_ohm=0.62 * r0_ohm, noise_percent=5 if is_loose else 0.1
        )
        self._upload("spectroscopy", day, 9, sweep, write=write_csv, suffix=".csv")
        rhythm: dict[str, Any] = {
            "hr_bpm": self.value(day, 72, 0.22, 0.03),
            "breaths_per_min": self.value(day, 15, 0.4, 0.04),
        }
        if (day % 4 == 0 and self.patient.peaks) or day in VISITS.values():
            patch = partial(
                simulate_cardiac_output,
                **rhythm,
                duration_s=65,
                rate_hz=250,
                height_cm=self.height_cm,
                sv_ml=self.value(day, 58 * self.size, -0.28, 0.04),
                z0_ohm=self.value(day, 30 * self.size, -0.11),
            )
            self._upload("cardiac_output", day, 9.25, patch)
        if day % 10 == 0 and self.patient.peaks:
            limb = partial(simulate_limb, **rhythm, duration_s=20, pat_ms=self.value(day, 255, 0.1, 0.015))
            self._upload("limb", day, 9.5, limb)

    def _bedside(self, days: range) -> None:
        with trail.writing():  # so that the trends follow once, and not after each weight
            for day in days:
                gained_kg = 4.5 * self.congestion(day) ** 3
                weight_kg = round(self.value(day, self.weight_kg, 0, 0.003) + gained_kg, 1)
                if (day + self.number) % 13:
                    clinic.observe(self.subject, self.study.day(day, 7.5), weight_kg=weight_kg)
                if day in (*VISITS.values(), *self.patient.admissions):
                    clinic.observe(
                        self.subject,
                        self.study.day(day, 10),
                        systolic_mmhg=round(self.value(day, 122, -0.1, 0.04)),
                        diastolic_mmhg=round(self.value(day, 74, -0.05, 0.04)),
                        nyha_class=2 + round(1.6 * self.congestion(day)),
                    )

    def _events(self) -> None:
        for day in self.patient.admissions:
            discharged_at = self.study.day(day - STAY_DAYS + 1, 15)
            clinic.event(
                self.subject, "admission", self.study.day(day, 11), "Acute heart failure", discharged_at
            )
            clinic.event(self.subject, "medication_change", discharged_at, "Furosemide 40 to 80 mg")
        for day in set(self.patient.peaks) - {0, *self.patient.admissions}:
            clinic.event(
                self.subject, "medication_change", self.study.day(day, 12), "Furosemide doubled for a week"
            )
