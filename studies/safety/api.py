from common.api.filters import filter_by
from common.api.serializers import RecordSerializer
from common.api.views import RecordViewSet
from studies.safety.models import AdverseEvent, DeviceDeficiency
from studies.safety.views import DEFICIENCY_FIELDS, EVENT_FIELDS


class AdverseEventSerializer(RecordSerializer):
    class Meta:
        model = AdverseEvent
        fields = ["subject", *EVENT_FIELDS]
        fixed = ["subject"]


class AdverseEventViewSet(RecordViewSet):
    model = AdverseEvent
    serializer_class = AdverseEventSerializer
    filterset_class = filter_by(AdverseEvent, "subject", "is_serious", study="subject__study")


class DeviceDeficiencySerializer(RecordSerializer):
    class Meta:
        model = DeviceDeficiency
        fields = ["study", *DEFICIENCY_FIELDS]
        fixed = ["study"]


class DeviceDeficiencyViewSet(RecordViewSet):
    model = DeviceDeficiency
    serializer_class = DeviceDeficiencySerializer
    filterset_class = filter_by(DeviceDeficiency, "study", "device")


ROUTES = {"adverse-events": AdverseEventViewSet, "device-deficiencies": DeviceDeficiencyViewSet}
