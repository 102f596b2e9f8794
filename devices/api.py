from rest_framework import serializers

from common.api.filters import filter_by
from common.api.serializers import RecordSerializer
from common.api.views import Changes, Creates, ReadViewSet
from devices.models import Device, DeviceType


class DeviceTypeSerializer(RecordSerializer):
    class Meta:
        model = DeviceType
        fields = ["code", "name", "kind"]


class DeviceTypeViewSet(Creates, Changes, ReadViewSet):
    model = DeviceType
    serializer_class = DeviceTypeSerializer


class DeviceSerializer(RecordSerializer):
    type = serializers.SlugRelatedField("code", queryset=DeviceType.objects.all())

    class Meta:
        model = Device
        fields = ["serial", "type"]


class DeviceViewSet(Creates, Changes, ReadViewSet):
    model = Device
    serializer_class = DeviceSerializer
    filterset_class = filter_by(Device, "serial")


ROUTES = {"device-types": DeviceTypeViewSet, "devices": DeviceViewSet}
