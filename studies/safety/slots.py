from typing import Any

from accounts.models import User
from common import slots
from studies.models import Subject
from studies.safety.models import AdverseEvent

slots.link("study.nav", "Adverse events", "adverseevent-list", 62)
slots.link("study.nav", "Deficiencies", "devicedeficiency-list", 64)
slots.link("subject.safety", "Report an adverse event", "adverseevent-add", 10)
slots.link("deficiencies", "Report a deficiency", "devicedeficiency-add", 10)
slots.edit_and_void("adverseevent", "devicedeficiency")


@slots.panel("subject", "safety/subject_panel.html", 70)
def adverse_events(user: User, subject: Subject) -> dict[str, Any]:
    return {"events": AdverseEvent.objects.visible_to(user).live().filter(subject=subject)}
