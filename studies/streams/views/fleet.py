from html import escape
from typing import Any

import django_tables2 as tables
import numpy as np
from django.http import HttpRequest, JsonResponse
from django.template.loader import render_to_string

from biosignal.plots.figure import INK, Figure, axis, figure, line
from biosignal.recording import Channel
from biosignal.strip import MAX_POINTS, min_max_indices
from common.pages import ListPage, Page
from common.tables import Table
from devices.models import Device
from devices.templatetags.devices import life
from studies.streams.fleet import fleet, live

LIVE_FIGURE_HEIGHT = 230
LIVE_MARGIN = {"l": 84, "r": 16, "t": 44, "b": 44}
"""Wide enough for any ticks, so that the channels line up in time."""


class FleetTable(Table):
    serial = tables.Column(linkify=True, attrs={"td": {"class": "text-nowrap"}})
    type = tables.Column(order_by="type__name")
    status = tables.Column()
    wearer = tables.TemplateColumn(template_name="streams/wearer.html", order_by="is_worn")
    contact = tables.Column("Last contact", accessor="state", order_by="state__last_contact_at")
    battery = tables.Column("Battery", accessor="state", order_by="state__battery_percent")
    left = tables.Column("Expected life", accessor="state__battery_left_h", orderable=False)
    calibration = tables.Column("Calibration due", empty_values=(), orderable=False)

    class Meta(Table.Meta):
        empty_text = "No devices yet. An admin can add one."

    def render_contact(self, value: Any) -> str:
        return render_to_string("devices/contact.html", {"state": value})

    def render_battery(self, value: Any) -> str:
        return render_to_string("devices/battery.html", {"state": value})

    def render_left(self, value: float) -> str:
        return life(value)

    def render_calibration(self, record: Device) -> str:
        return render_to_string("devices/calibration_due.html", {"device": record})


class FleetPage(ListPage):
    title = "Devices"
    table_class = FleetTable
    search_fields = ("serial", "type__name", "status", "firmware")
    actions_slot = "devices"

    def rows(self) -> Any:
        return fleet(self.user).order_by("serial")


class LivePage(Page):
    title = "Live signal"
    model = Device
    template_name = "streams/live.html"


class LiveUpdate(Page):
    """What the live page asks for, twice a second."""

    model = Device

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> JsonResponse:
        now = live(self.user, self.record)
        status = render_to_string("streams/live_status.html", {"live": now})
        return JsonResponse({"status": status, "figures": [_figure(channel) for channel in now.channels]})


def _figure(channel: Channel) -> Figure:
    drawn = min_max_indices(channel.samples, MAX_POINTS)
    times_s = channel.sample_times_s()
    trace = line(np.round(times_s[drawn] - times_s[-1], 4), channel.samples[drawn], "", INK)
    time_axis = axis("Seconds before the newest sample", range=[times_s[0] - times_s[-1], 0])
    axes = {"xaxis": time_axis, "yaxis": axis(channel.unit or "")}
    return figure(
        escape(channel.label), [trace], wide=True, height=LIVE_FIGURE_HEIGHT, margin=LIVE_MARGIN, **axes
    )
