from datetime import datetime

import pytest

from analytics.comparisons.models import DiaryEntry
from tests.studies.intake.files import sent


@pytest.mark.parametrize(
    ("cells", "ends_at"),
    [
        ("14.03.2025;1:00 PM;14:15", "2025-03-14T14:15+01:00"),
        ("14.03.2025;22:30;24:00", "2025-03-15T00:00+01:00"),
        ("29.03.2025;22:30;06:45", "2025-03-30T06:45+02:00"),
        ("30.03.2025;22:30;02:30", "2025-03-31T02:30+02:00"),  # On the 30th there was no 02:30.
    ],
)
def test_an_entry_ends_by_the_wall_clock(world, cells, ends_at):
    sheet = f"Subject;Date;From;Until;Posture\n{world.subject};{cells};Sleeping\n"
    data = {"study": world.study.pk, "file": sent("diary.csv", sheet)}
    reply = world.api(world.coordinator).post("/api/v1/diary-sheets/", data, format="multipart")
    assert reply.status_code == 201, reply.text
    assert DiaryEntry.objects.values_list("posture", "ends_at").get() == (
        "lying",
        datetime.fromisoformat(ends_at),
    )
