import re

import django_tables2 as tables
import pytest
from django.utils import timezone

from studies.models import Session
from studies.tables import SessionTable


class EveryKindOfColumn(SessionTable):
    notes = tables.Column()
    length_cm = tables.Column(attrs={"td": {"class": "text-end"}})
    height = tables.TemplateColumn("{{ value }} cm", accessor="subject__height_cm")
    serial = tables.Column(accessor="device__serial", default="None worn")
    created_at = tables.Column()

    class Meta(SessionTable.Meta):
        pass


def cells(table, request):
    found = re.findall(r"<td ?(.*?)>(.*?)</td>", table.as_html(request), re.DOTALL)
    return [(attributes.strip(), content.strip()) for attributes, content in found]


@pytest.mark.parametrize("n_sessions", [0, 2])
def test_cells_are_what_the_librarys_own_template_writes(world, rf, n_sessions):
    for _ in range(n_sessions):
        world.add_session(notes="<b>Tired</b> & cold", length_cm=30.5)
    with timezone.override("Asia/Tokyo"):
        ours = cells(EveryKindOfColumn(Session.objects.all()), rf.get("/"))
        theirs = EveryKindOfColumn(Session.objects.all(), template_name="django_tables2/bootstrap5.html")
        assert ours == cells(theirs, rf.get("/"))
    assert len(ours) == (12 * n_sessions or 1)
