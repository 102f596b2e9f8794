from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.comparisons.pairing import study_agreement
from biosignal.metrics import get_metric
from common.api.views import ApiViewSet
from studies.models import Study


class StudyAgreementViewSet(ApiViewSet):
    model = Study

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def agreement(self, request: Request, pk: str) -> Response:
        metric = get_metric(request.query_params.get("metric", "sv_ml"))
        return Response(study_agreement(self.user, self.get_object(), metric.name).to_dict())


ROUTES = {"studies": StudyAgreementViewSet}
