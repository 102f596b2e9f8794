from typing import Any

import django_tables2 as tables

from common.pages import ChangePage, CreatePage, DetailPage, ListPage
from common.tables import Table
from devices.forms import DeviceForm, DeviceTypeForm
from devices.models import Device, DeviceType


class DeviceTypeTable(Table):
    name = tables.Column(linkify=True)
    code = tables.Column()
    kind = tables.Column()


class DeviceTypeList(ListPage):
    title = "Device types"
    table_class = DeviceTypeTable
    actions_slot = "devicetypes"

    def rows(self) -> Any:
        return DeviceType.objects.visible_to(self.user).live()


class DeviceTypeAdd(CreatePage):
    title = "Add a device type"
    form_class = DeviceTypeForm


class DeviceTypeDetail(DetailPage):
    model = DeviceType
    facts = ("code", "kind")


class DeviceTypeEdit(ChangePage):
    model = DeviceType
    form_class = DeviceTypeForm


class DeviceTable(Table):
    serial = tables.Column(linkify=True)
    type = tables.Column(linkify=True)

    class Meta(Table.Meta):
        empty_text = "No devices yet. An admin can add one."


class DeviceList(ListPage):
    title = "Devices"
    table_class = DeviceTable
    search_fields = ("serial",)
    actions_slot = "devices"

    def rows(self) -> Any:
        return Device.objects.visible_to(self.user).live().select_related("type")


class DeviceAdd(CreatePage):
    title = "Add a device"
    form_class = DeviceForm


class DeviceDetail(DetailPage):
    model = Device
    facts = ("type",)


class DeviceEdit(ChangePage):
    model = Device
    form_class = DeviceForm
