from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from django import forms
from django.http import QueryDict

LENGTHS = {30: "30 days", 90: "90 days", 180: "6 months", 365: "1 year", 1095: "3 years"}
EARLIEST, LATEST = date(1910, 1, 1), date(2190, 1, 1)
RECENT = timedelta(days=2)
"""A latest value that is older is shown with its date."""


class WindowForm(forms.Form):
    days = forms.TypedChoiceField(choices=list(LENGTHS.items()), coerce=int)
    until = forms.DateField()


@dataclass(frozen=True)
class Window:
    """The days that a page shows."""

    last: date
    n_days: int
    zone: ZoneInfo

    @classmethod
    def asked(cls, query: QueryDict, usual_days: int, latest: date | None, zone: ZoneInfo) -> "Window":
        """It ends today, so that a recent silence shows. If the data ended long ago, it ends with them."""
        form = WindowForm(query)
        form.is_valid()
        n_days, today = form.cleaned_data.get("days", usual_days), datetime.now(zone).date()
        usual_last = latest if latest and (today - latest).days > n_days / 2 else today
        return cls(min(max(form.cleaned_data.get("until", usual_last), EARLIEST), LATEST), n_days, zone)

    @property
    def first(self) -> date:
        return self.last - timedelta(days=self.n_days - 1)

    @property
    def recent(self) -> date:
        return datetime.now(self.zone).date() - RECENT

    @property
    def start(self) -> datetime:
        return datetime.combine(self.first, time(), self.zone)

    @property
    def end(self) -> datetime:
        return datetime.combine(self.last + timedelta(days=1), time(), self.zone)

    @property
    def earlier(self) -> date:
        return self.last - timedelta(days=self.n_days // 2)

    @property
    def later(self) -> date | None:
        today = datetime.now(self.zone).date()
        return min(self.last + timedelta(days=self.n_days // 2), today) if self.last < today else None
