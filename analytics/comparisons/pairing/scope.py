"""Which records a comparison reaches, for one user."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from accounts.models import User
from analytics.comparisons.models import Comparison
from analytics.runs.models import Run
from studies.models import Recording, Reference, Session, Subject

Filters = Mapping[str, str]
SUBJECT_FILTERS = ("site", "cohort")
SESSION_FILTERS = ("device", "artery")


@dataclass(frozen=True)
class Scope:
    """Each method gives only what the user may see, voided records included.

    They narrow by joins: until PostgreSQL has counted a young study's rows, it repeats a subquery for each.
    """

    user: User
    comparison: Comparison
    filters: Filters = field(default_factory=dict)

    def of_subjects(self, rows: Any) -> Any:
        """Subjects, or any records that lie under one."""
        lookups = {"study": self.comparison.study_id, **self._chosen(SUBJECT_FILTERS)}
        return _under(Subject, lookups, rows.visible_to(self.user))

    def of_sessions(self, rows: Any) -> Any:
        """Sessions, or any records that lie under one."""
        lookups: dict[str, Any] = {"kind": self.comparison.kind, **self._chosen(SESSION_FILTERS)}
        if "version" in self.filters:
            lookups["pk__in"] = self._by_device().current().values("recording__session")
        return _under(Session, lookups, self.of_subjects(rows))

    def device_runs(self) -> Any:
        return self.of_sessions(self._by_device())

    def reference_runs(self) -> Any:
        runs = Run.objects.filter(
            algorithm=self.comparison.method, recording__source=Recording.Source.REFERENCE
        )
        return self.of_sessions(runs)

    def typed_references(self) -> Any:
        """An ankle-brachial index counts whatever method was named with it."""
        references = self.of_sessions(Reference.objects.filter(metric=self.comparison.reference_metric))
        return (
            references if self.comparison.is_screening else references.filter(method=self.comparison.method)
        )

    def _by_device(self) -> Any:
        runs = Run.objects.filter(algorithm__in=self.comparison.algorithms, **self._chosen(("version",)))
        return runs.filter(recording__source=Recording.Source.DEVICE)

    def _chosen(self, names: tuple[str, ...]) -> dict[str, str]:
        return {name: self.filters[name] for name in names if name in self.filters}


def _under(ancestor: type, lookups: Mapping[str, Any], rows: Any) -> Any:
    path = next(path for path, model in rows.model.ancestry() if model is ancestor)
    return rows.filter(**{path + lookup: value for lookup, value in lookups.items()})
