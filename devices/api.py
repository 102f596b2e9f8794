from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from biosignal.filter_response import FilterStage
from common import writes
from common.api.filters import filter_by
from common.api.serializers import ReasonSerializer, RecordSerializer
from common.api.views import Changes, Creates, ReadViewSet, Voids
from devices import services
from devices.calibration import Fit, Point
from devices.ingest import log
from devices.ingest.api import IngestViewSet
from devices.models import Calibration, Configuration, Device, DeviceType, Gateway, Stream
from devices.models.hardware import kind_choices
from devices.shapes import ChannelHeading


def _list_of(shape: Any, **options: Any) -> serializers.ListField:
    """The model checks each item against the shape; this only puts it in the schema."""
    item = extend_schema_field(shape)(type(f"{shape.__name__}Field", (serializers.JSONField,), {}))
    return serializers.ListField(child=item(), **options)


class DeviceTypeSerializer(RecordSerializer):
    other_kinds = serializers.ListField(child=serializers.ChoiceField(kind_choices()), required=False)
    channels = _list_of(ChannelHeading, required=False)
    filter_response = _list_of(FilterStage, required=False)
    frame_layout = serializers.DictField(required=False)

    class Meta:
        model = DeviceType
        fields = [field.name for field in DeviceType._meta.fields if field.editable]


class DeviceTypeViewSet(Creates, Changes, ReadViewSet):
    model = DeviceType
    serializer_class = DeviceTypeSerializer


class DeviceSerializer(RecordSerializer):
    type = serializers.SlugRelatedField("code", queryset=DeviceType.objects.all())

    class Meta:
        model = Device
        fields = ["serial", "type", "status", "firmware", "notes"]


class DeviceViewSet(Creates, Changes, ReadViewSet):
    model = Device
    serializer_class = DeviceSerializer
    filterset_class = filter_by(Device, "serial", "status")

    def visible_rows(self) -> Any:
        return super().visible_rows().select_related("type")


class ConfigurationSerializer(RecordSerializer):
    frequencies_hz = serializers.ListField(child=serializers.FloatField(), read_only=True)
    battery_life_h = serializers.FloatField(read_only=True, allow_null=True)

    class Meta:
        model = Configuration
        fields = [
            *(
                "device",
                "version",
                "mode",
                "current_ua",
                "frequency_hz",
                "stop_frequency_hz",
                "n_frequencies",
            ),
            *(
                "spacing",
                "frequencies_hz",
                "duration_s",
                "interval_s",
                "battery_life_h",
                "applied_at",
                "error",
            ),
        ]


class ConfigurationViewSet(Creates, ReadViewSet):
    """A device should have its highest version."""

    model = Configuration
    serializer_class = ConfigurationSerializer
    filterset_class = filter_by(Configuration, "device")

    def visible_rows(self) -> Any:
        return super().visible_rows().select_related("device__type")


class CalibrationSerializer(RecordSerializer):
    points = _list_of(Point)
    fits = _list_of(Fit, read_only=True)

    class Meta:
        model = Calibration
        fields = [
            *("device", "performed_at", "points", "notes"),
            *("fits", "error_percent", "phase_error_deg", "r_squared", "passed", "failure"),
        ]


class CalibrationViewSet(Creates, Voids, ReadViewSet):
    model = Calibration
    serializer_class = CalibrationSerializer
    filterset_class = filter_by(Calibration, "device")


class GatewaySerializer(RecordSerializer):
    last_contact_at = serializers.DateTimeField(read_only=True, allow_null=True)

    class Meta:
        model = Gateway
        fields = ["name", "requests_per_hour", "last_contact_at"]


class GatewayWithTokenSerializer(GatewaySerializer):
    token = serializers.CharField(read_only=True, allow_null=True, help_text="Shown this once.")

    class Meta(GatewaySerializer.Meta):
        fields = [*GatewaySerializer.Meta.fields, "token"]


class GatewayLogEntrySerializer(serializers.Serializer):
    at = serializers.DateTimeField()
    status = serializers.IntegerField()
    serial = serializers.CharField(allow_blank=True)
    message = serializers.CharField()
    count = serializers.IntegerField(help_text="Like requests in that minute; the message is the latest's.")


class GatewayLogSerializer(serializers.Serializer):
    results = GatewayLogEntrySerializer(many=True)
    next = serializers.URLField(allow_null=True)


class GatewayViewSet(Changes, ReadViewSet):
    model = Gateway
    serializer_class = GatewaySerializer

    def visible_rows(self) -> Any:
        return log.with_last_contact(super().visible_rows())

    @extend_schema(responses={201: GatewayWithTokenSerializer})
    def create(self, request: Request) -> Response:
        issued = services.add_gateway(self.user, **self.parse(GatewaySerializer))
        return self._with_token(*issued, status.HTTP_201_CREATED)

    @extend_schema(request=ReasonSerializer, responses=GatewayWithTokenSerializer)
    @action(detail=True, methods=["post"])
    def token(self, request: Request, pk: str) -> Response:
        """Gives it a new token. The old one stops working at once."""
        issued = services.replace_token(self.user, self.get_object(), **self.parse(ReasonSerializer))
        return self._with_token(*issued, status.HTTP_200_OK)

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def revoke(self, request: Request, pk: str) -> Response:
        """Stops its token for good. What it sent stays."""
        return self.present(writes.void(self.user, self.get_object(), **self.parse(ReasonSerializer)))

    @extend_schema(responses=GatewayLogSerializer)
    @action(detail=True)
    def log(self, request: Request, pk: str) -> Response:
        """Its latest requests, newest first."""
        return Response(GatewayLogSerializer({"results": log.entries(self.get_object()), "next": None}).data)

    def _with_token(self, gateway: Gateway, token: str, status_code: int) -> Response:
        body = {**GatewaySerializer(gateway).data, "token": token}
        return Response(body, status_code, headers={"Cache-Control": "no-store"})


class StreamSerializer(serializers.ModelSerializer):
    is_whole = serializers.BooleanField(read_only=True)

    class Meta:
        model = Stream
        fields = [
            *("id", "device", "layout", "kind", "started_at", "ends_at", "rate_hz"),
            *("n_batches", "n_samples", "has_last", "is_whole", "received_at"),
        ]


class StreamViewSet(ReadViewSet):
    """How much of each stream has arrived. For admins."""

    model = Stream
    serializer_class = StreamSerializer
    filterset_class = filter_by(Stream, "device", "layout")

    def visible_rows(self) -> Any:
        return Stream.objects.order_by("started_at", "id") if self.user.is_admin else Stream.objects.none()


ROUTES = {
    "device-types": DeviceTypeViewSet,
    "devices": DeviceViewSet,
    "configurations": ConfigurationViewSet,
    "calibrations": CalibrationViewSet,
    "gateways": GatewayViewSet,
    "streams": StreamViewSet,
    "ingest": IngestViewSet,
}
