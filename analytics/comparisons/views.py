from typing import Any

from analytics.comparisons.pairing import study_agreement
from biosignal.metrics import METRICS
from biosignal.plots.agreement import agreement_figures
from common.pages import Page
from studies.models import Study


class AgreementPage(Page):
    template_name = "comparisons/agreement.html"
    title = "Agreement"
    model = Study

    def context(self) -> dict[str, Any]:
        agreement = study_agreement(self.user, self.record, "sv_ml")
        return {"agreement": agreement.to_dict(), "plots": agreement_figures(agreement, METRICS["sv_ml"])}
