from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from common.api.filters import filter_by
from common.api.serializers import InstantField, ReasonSerializer, RecordSerializer
from common.api.views import ApiViewSet, RecordViewSet
from studies.api.setup import SubjectSerializer
from studies.consent import services
from studies.consent.models import Consent, ConsentVersion
from studies.models import Subject


class ConsentVersionSerializer(RecordSerializer):
    class Meta:
        model = ConsentVersion
        fields = ["study", "label", "effective_on", "needs_reconsent", "changes"]
        fixed = ["study"]


class ConsentVersionViewSet(RecordViewSet):
    model = ConsentVersion
    serializer_class = ConsentVersionSerializer
    filterset_class = filter_by(ConsentVersion, "study")


class ConsentSerializer(RecordSerializer):
    class Meta:
        model = Consent
        fields = ["subject", "version", "signed_at"]
        fixed = ["subject"]


class ConsentViewSet(RecordViewSet):
    model = Consent
    serializer_class = ConsentSerializer
    filterset_class = filter_by(Consent, "subject", "version", study="subject__study")


class WithdrawalSerializer(ReasonSerializer):
    withdrawn_at = InstantField()
    void_later_data = serializers.BooleanField(default=False)


class WithdrawalViewSet(ApiViewSet):
    model = Subject
    serializer_class = SubjectSerializer

    @extend_schema(request=WithdrawalSerializer)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        return self.present(
            services.withdraw(self.user, self.get_object(), **self.parse(WithdrawalSerializer))
        )


ROUTES = {
    "consent-versions": ConsentVersionViewSet,
    "consents": ConsentViewSet,
    "subjects": WithdrawalViewSet,
}
