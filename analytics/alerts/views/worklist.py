from typing import Any

from django.core.paginator import Paginator

from analytics.alerts.worklist import by_need, items_for
from analytics.trends.standing import SIGNS
from common.pages import Page
from studies.models import Study, Subject

SUBJECTS_A_PAGE = 20


class Worklist(Page):
    template_name = "alerts/worklist.html"
    title = "Worklist"
    model = Study

    def context(self) -> dict[str, Any]:
        subjects = Subject.objects.visible_to(self.user).filter(study=self.record, voided_at=None)
        groups = set(subjects.order_by().values_list("site__name", "cohort").distinct())
        asked = {
            name: self.request.GET.get(name, "").replace("\0", "").strip() for name in ("site", "cohort", "q")
        }
        lookups = {"site__name": asked["site"], "cohort": asked["cohort"], "code__icontains": asked["q"]}
        subjects = subjects.filter(**{lookup: value for lookup, value in lookups.items() if value})

        ranked = list(by_need(self.user, self.record, subjects).values_list("pk", "is_blinded"))
        page = Paginator(ranked, SUBJECTS_A_PAGE).get_page(self.request.GET.get("page"))
        items = items_for(page)
        signs = [name for name in SIGNS if any(name in item.headlines for item in items)]
        return {
            "asked": asked,
            "sites": sorted({site for site, _ in groups}),
            "cohorts": sorted({cohort for _, cohort in groups if cohort}),
            "page": page,
            "signs": [SIGNS[name].label for name in signs],
            "rows": [
                (
                    item,
                    [item.headlines.get(name) for name in signs],
                    sum(bool(alert.ended_at) for alert in item.alerts),
                )
                for item in items
            ],
        }
