from typing import Any, ClassVar

from common.pages import ListPage
from studies.models import Study


class StudyListPage(ListPage):
    """One study's live records of the model `lists`, as far as the user may see them."""

    model = Study
    lists: ClassVar[Any]

    def rows(self) -> Any:
        rows = self.lists.objects.visible_to(self.user).live().with_parents()
        return rows.filter(**{self.lists.study_lookup(): self.record})
