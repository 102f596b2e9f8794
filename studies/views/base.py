from typing import Any, ClassVar

from accounts.models import User
from accounts.permissions import Permission
from common.pages import ListPage
from studies.models import Study


class StudyListPage(ListPage):
    """One study's live records of the model `lists`, as far as the user may see them."""

    model = Study
    lists: ClassVar[Any]

    def rows(self) -> Any:
        rows = self.lists.objects.visible_to(self.user).live().with_parents()
        return rows.filter(**{self.lists.study_lookup(): self.record})


class EvenWhenLocked:
    """For the pages that add members: a locked study still takes on its inspectors."""

    @classmethod
    def is_offered(cls, user: User, record: Any) -> bool:
        return not record.voided_at and record.allows(user, Permission.MANAGE)
