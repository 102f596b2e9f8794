import re
from datetime import date, datetime, time, timedelta
from typing import Any

from django import forms
from django.utils import timezone

from analytics.comparisons.diary_sheet import POSTURES
from analytics.comparisons.models import ClockCorrection, Comparison, DiaryEntry, Exclusion, Scaling
from biosignal import InputError
from biosignal.formats.table.clock import in_zone
from common.forms import DateInput, RecordForm

_DIARY_LINE = re.compile(r"(\d{1,2})[:.](\d\d)\s*(?:-|–|to|\s)\s*(\d{1,2})[:.](\d\d)\s+(\w+)")
_POSTURE_WORDS = {word: posture for posture, words in POSTURES.items() for word in (posture, *words)}
COMPARISON_FIELDS = [
    *("name", "kind", "metric", "method", "pairing", "algorithm", "tolerance_s"),
    *("max_bias", "max_difference", "max_percentage_error", "min_score"),
]


class ComparisonForm(RecordForm):
    class Meta:
        model = Comparison
        fields = COMPARISON_FIELDS


class ExclusionForm(RecordForm):
    class Meta:
        model = Exclusion
        fields = ["comparison", "reason"]

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        choice: Any = self.fields["comparison"]
        if self.instance.session:
            choice.queryset = choice.queryset.filter(kind=self.instance.session.kind)
        if len(choice.queryset) == 1:
            choice.empty_label = None


class ScalingForm(RecordForm):
    class Meta:
        model = Scaling
        fields = ["reason"]


class ClockForm(RecordForm):
    class Meta:
        model = ClockCorrection
        fields = ["offset_s", "drift_ppm", "reason"]


class DiaryEntryForm(RecordForm):
    class Meta:
        model = DiaryEntry
        fields = ["posture", "starts_at", "ends_at"]


class DiaryDayForm(forms.Form):
    """A day of a paper diary, typed in one go."""

    day = forms.DateField(widget=DateInput)
    lines = forms.CharField(
        label="Entries",
        widget=forms.Textarea(
            {"rows": 10, "placeholder": "07:30-08:15 active\n08:15-12:00 sitting\n23:00-07:00 lying"}
        ),
        help_text="One a line, in the site's time: lying, sitting or active (standing, walking). "
        "An end before its start is on the next day.",
    )

    def clean(self) -> dict[str, Any]:
        if self.errors:
            return self.cleaned_data
        entries: dict[int, dict[str, Any]] = {}
        for number, line in enumerate(self.cleaned_data["lines"].splitlines(), 1):
            try:
                entries |= {number: _entry(self.cleaned_data["day"], line.strip())} if line.strip() else {}
            except (ValueError, OverflowError) as error:
                self.add_error(None, f"Line {number}: {error}")
        return {"entries": entries}


class SampleSizeForm(forms.Form):
    bias = forms.FloatField(label="Expected bias")
    sd = forms.FloatField(label="Expected SD of the differences")
    limit = forms.FloatField(label="Largest acceptable difference")
    power = forms.FloatField(min_value=0.5, max_value=0.999, initial=0.8)


def _entry(day: date, line: str) -> dict[str, Any]:
    if not (found := _DIARY_LINE.fullmatch(line)):
        raise ValueError(f"write it like “08:15-12:00 sitting”, not “{line}”.")
    if not (posture := _POSTURE_WORDS.get(found[5].lower())):
        raise ValueError(f"“{found[5]}” is not lying, sitting or active.")
    start, end = _since_midnight(found[1], found[2]), _since_midnight(found[3], found[4])
    midnight, zone = datetime.combine(day, time()), timezone.get_current_timezone()
    walls = {"starts_at": midnight + start, "ends_at": midnight + end + timedelta(days=end < start)}
    try:
        return {"posture": posture} | {name: in_zone(wall, zone) for name, wall in walls.items()}
    except InputError:
        raise ValueError(
            "the clocks change in that hour. Import it in a sheet, with its offset from UTC."
        ) from None


def _since_midnight(hours: str, minutes: str) -> timedelta:
    since = timedelta(hours=int(hours), minutes=int(minutes))
    if int(minutes) > 59 or since > timedelta(days=1):
        raise ValueError(f"{hours}:{minutes} is no time of day.")
    return since
