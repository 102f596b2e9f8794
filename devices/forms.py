from common.forms import RecordForm
from devices.models import Device, DeviceType


class DeviceTypeForm(RecordForm):
    class Meta:
        model = DeviceType
        fields = ["code", "name", "kind"]


class DeviceForm(RecordForm):
    class Meta:
        model = Device
        fields = ["serial", "type"]
