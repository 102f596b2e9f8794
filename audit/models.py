import hashlib
import json
from datetime import UTC
from typing import Any

from django.db import models


class AuditEvent(models.Model):
    """One entry of the trail. It has no foreign keys, so nothing done to another table can alter it."""

    sequence = models.BigIntegerField(primary_key=True)
    at = models.DateTimeField(db_index=True)
    actor_id = models.UUIDField(null=True)
    actor_name = models.CharField(max_length=150)
    action = models.CharField(max_length=40)
    record_type = models.CharField(max_length=60)
    record_id = models.UUIDField(null=True, db_index=True)
    record_label = models.TextField()
    study_id = models.UUIDField(null=True, db_index=True)
    site_id = models.UUIDField(null=True)
    # Text, because PostgreSQL's jsonb respells numbers and that would break the hash.
    before_json = models.TextField()
    after_json = models.TextField()
    reason = models.TextField()
    previous_hash = models.CharField(max_length=64)
    hash = models.CharField(max_length=64)

    class Meta:
        ordering = ["sequence"]

    def __str__(self) -> str:
        return f"{self.sequence}: {self.actor_name} {self.action} {self.record_label}"

    @property
    def before(self) -> dict[str, Any]:
        return json.loads(self.before_json)

    @property
    def after(self) -> dict[str, Any]:
        return json.loads(self.after_json)

    @property
    def is_routine(self) -> bool:
        """It has values, but nobody changed what was saved: a new record, or the system's own work."""
        return self.after_json != "{}" and (self.action == "create" or not self.actor_id)

    def changes(self) -> list[tuple[str, Any, Any]]:
        """`(field, before, after)` for each field that the entry gives a value."""
        before, after = self.before, self.after
        fields = ((name, before.get(name), after.get(name)) for name in before | after)
        return [(name, old, new) for name, old, new in fields if old or new or 0 in (old, new)]

    def compute_hash(self) -> str:
        """Stored trails are verified with this recipe, so it can never change."""
        content = (
            self.sequence,
            self.at.astimezone(UTC).isoformat(timespec="microseconds"),
            self.actor_id,
            self.actor_name,
            self.action,
            self.record_type,
            self.record_id,
            self.record_label,
            self.study_id,
            self.site_id,
            self.before_json,
            self.after_json,
            self.reason,
            self.previous_hash,
        )
        return hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()
