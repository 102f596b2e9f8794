from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from accounts.permissions import Permission
from analytics.exports.models import DateShift, Export
from studies.models import Subject


class Scope:
    """What one export may hold, and how it tells the time."""

    def __init__(self, export: Export) -> None:
        assert export.created_by
        self.user, self.study, self.is_shifted = export.created_by, export.study, export.shift_dates
        theirs = Subject.objects.live().filter(Subject.reach(self.user, Permission.EXPORT), study=self.study)
        self.subjects = {subject.pk: subject for subject in theirs.select_related("site")}
        self._shifts: dict[UUID | None, int] = {}
        if self.is_shifted:
            DateShift.objects.bulk_create(
                [DateShift(subject_id=pk) for pk in self.subjects], ignore_conflicts=True
            )
            self._shifts = dict(DateShift.objects.filter(subject__in=theirs).values_list("subject", "days"))

    def rows(self, model: Any, subject_lookup: str) -> Any:
        return (
            model.objects.visible_to(self.user)
            .live()
            .filter(**{f"{subject_lookup}__in": list(self.subjects)})
        )

    def local(self, moment: datetime, subject_id: UUID) -> datetime:
        """In the zone of the subject's site. A shift keeps every interval exact."""
        return (moment - timedelta(self._shifts.get(subject_id, 0))).astimezone(
            self.subjects[subject_id].zone
        )
