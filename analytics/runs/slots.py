from typing import Any

from accounts.models import User
from accounts.permissions import Permission
from analytics.runs.models import Run
from analytics.runs.presentation import run_card
from common import slots
from studies.models import Recording, Session

CARDS_A_SESSION = 4
"""A day's stream has a run for each hour; the rest are reached through their recordings."""

slots.link("study.nav", "Runs", "run-list", 36)
slots.link("study.nav", "Measurements", "measurement-list", 38)
slots.link("run.actions", "Run again", "run-again", 20)


@slots.panel("session", "runs/session_panel.html", 30)
def latest_results(user: User, session: Session) -> dict[str, Any]:
    runs = Run.objects.visible_to(user).current().with_parents().filter(recording__session=session)
    runs = runs.order_by("recording__source", "-recording__offset_s", "-recording__created_at", "algorithm")
    return {"cards": [run_card(user, run) for run in runs[:CARDS_A_SESSION]]}


@slots.panel("recording", "runs/recording_panel.html", 30)
def all_runs(user: User, recording: Recording) -> dict[str, Any]:
    return {"runs": Run.objects.visible_to(user).filter(recording=recording).order_by("-created_at")}


@slots.panel("home", "runs/failed_panel.html", 40)
def failed_runs(user: User, _: None) -> dict[str, Any] | None:
    runs = Run.work_for(user, Permission.ENTER).filter(superseded_at=None, status=Run.Status.FAILED)
    return slots.first_few(runs.select_related("recording__session__subject__site").order_by("-created_at"))
