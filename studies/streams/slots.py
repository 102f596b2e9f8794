from typing import Any

from accounts.models import User
from common import slots
from devices.models import Device
from studies.models import Subject
from studies.streams.models import Assignment, QuarantineItem
from studies.streams.models.quarantine import WAITING

RECENT_ASSIGNMENTS = 10

slots.link("main", "Devices", "device-list", 30)
slots.link("devices", "Quarantine", "quarantineitem-list", 20)
slots.link("study.nav", "Assignments", "assignment-list", 27)
slots.link("device.tabs", "Live", "device-live", 10)
slots.link("device.actions", "Assign to a subject", "device-assign", 10)
slots.link("subject.actions", "Assign a device", "assignment-add", 30)
slots.link("assignment.actions", "End", "assignment-end", 10, lambda assignment: not assignment.is_over)
slots.link("assignment.actions", "Correct", "assignment-edit", 80)
slots.link("assignment.actions", "Void", "assignment-void", 90)
slots.link(
    "quarantineitem.actions",
    "Release",
    "quarantineitem-release",
    10,
    lambda item: item.cause != QuarantineItem.Cause.OUTSIDE_CONSENT,
)
slots.link("quarantineitem.actions", "Void", "quarantineitem-void", 90)


def _waiting(user: User, **where: Any) -> dict[str, Any] | None:
    n_waiting = QuarantineItem.objects.visible_to(user).filter(WAITING, **where).count()
    return {"n_waiting": n_waiting} if n_waiting else None


def _assignments(user: User, **where: Any) -> dict[str, Any] | None:
    rows = Assignment.objects.visible_to(user).live().filter(**where).order_by("-starts_at")
    shown = rows.select_related("subject__site", "device__type", "device__state")[:RECENT_ASSIGNMENTS]
    return {"assignments": shown} if shown else None


@slots.panel("home", "streams/waiting.html", 30)
def all_waiting(user: User, _: None) -> dict[str, Any] | None:
    return _waiting(user)


@slots.panel("device", "streams/waiting.html", 5)
def waiting_from_device(user: User, device: Device) -> dict[str, Any] | None:
    return _waiting(user, stream__device=device)


@slots.panel("subject", "streams/waiting.html", 5)
def waiting_for_subject(user: User, subject: Subject) -> dict[str, Any] | None:
    return _waiting(user, subject=subject)


@slots.panel("device", "streams/wearers.html", 10)
def wearers(user: User, device: Device) -> dict[str, Any] | None:
    return _assignments(user, device=device)


@slots.panel("subject", "streams/devices.html", 30)
def devices_worn(user: User, subject: Subject) -> dict[str, Any] | None:
    return _assignments(user, subject=subject)
