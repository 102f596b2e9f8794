from typing import Any

from accounts.models import User
from analytics.signatures.content import SIGNABLE
from analytics.signatures.models import Signature
from common import slots


def signatures(user: User, record: Any) -> dict[str, Any] | None:
    found = Signature.objects.visible_to(user).filter(record_id=record.pk).select_related("created_by")
    return {"signatures": found} if found else None


for _name in SIGNABLE:
    slots.link(f"{_name}.actions", "Lock" if _name == "study" else "Sign", f"{_name}-sign", 70)
    slots.link(f"{_name}.actions", "Unlock", f"{_name}-unlock", 72)
    slots.panel(_name, "signatures/panel.html", 5)(signatures)
