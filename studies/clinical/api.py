from rest_framework import serializers

from common.api.filters import filter_by
from common.api.serializers import RecordSerializer
from common.api.views import RecordViewSet
from studies.clinical.models import ClinicalEvent, Observation


class ObservationSerializer(RecordSerializer):
    unit = serializers.CharField(read_only=True)

    class Meta:
        model = Observation
        fields = ["subject", "metric", "value", "unit", "taken_at", "side", "out_of_range_confirmed"]
        fixed = ["subject"]


class ObservationViewSet(RecordViewSet):
    """Weight, blood pressure, NYHA class and the like. Trends and alerts follow at once."""

    model = Observation
    serializer_class = ObservationSerializer
    filterset_class = filter_by(Observation, "subject", "metric", study="subject__study")


class ClinicalEventSerializer(RecordSerializer):
    class Meta:
        model = ClinicalEvent
        fields = ["subject", "kind", "occurred_at", "ended_at", "description"]
        fixed = ["subject"]


class ClinicalEventViewSet(RecordViewSet):
    """Admissions, medication changes and procedures."""

    model = ClinicalEvent
    serializer_class = ClinicalEventSerializer
    filterset_class = filter_by(ClinicalEvent, "subject", "kind", study="subject__study")


ROUTES = {"observations": ObservationViewSet, "clinical-events": ClinicalEventViewSet}
