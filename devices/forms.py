from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from biosignal import InputError
from common.fields import kind_choices
from common.forms import RecordForm
from devices.models import Calibration, Configuration, Device, DeviceType, Gateway
from devices.pasted_points import COLUMNS, read_points

_SWEEP_FIELDS = ("stop_frequency_hz", "n_frequencies", "spacing")


class DeviceTypeForm(RecordForm):
    other_kinds = forms.MultipleChoiceField(
        label="Other kinds of session",
        choices=kind_choices,
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="A type can sweep if spectroscopy is one of its kinds.",
    )

    class Meta:
        model = DeviceType
        fields = [field.name for field in DeviceType._meta.fields if field.editable]

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.fields["frame_layout"].widget.attrs["rows"] = 10


class DeviceForm(RecordForm):
    class Meta:
        model = Device
        fields = ["serial", "type", "status", "firmware", "notes"]


class ConfigurationForm(RecordForm):
    class Meta:
        model = Configuration
        fields = [
            *("mode", "current_ua", "frequency_hz", "stop_frequency_hz", "n_frequencies", "spacing"),
            *("duration_s", "interval_s"),
        ]

    def __init__(self, **options: Any) -> None:
        """Starts from the last version, or else from the type's usual values."""
        super().__init__(**options)
        device = self.instance.device
        source = device.wanted_configuration or device.type
        self.initial.update({name: getattr(source, name) for name in self.fields if hasattr(source, name)})
        if not device.type.can_sweep:
            for name in ("mode", *_SWEEP_FIELDS):
                del self.fields[name]

    def clean(self) -> dict[str, Any]:
        """The page hides a sweep's fields for a single frequency, so what is left in them does not count."""
        if self.cleaned_data.get("mode") != Configuration.Mode.SWEEP:
            for name in _SWEEP_FIELDS:
                self.cleaned_data.pop(name, None)
                self.errors.pop(name, None)
        return self.cleaned_data


class CalibrationForm(RecordForm):
    points = forms.CharField(
        label="Readings",
        widget=forms.Textarea,
        initial=",".join(COLUMNS) + "\n",
        strip=False,
        help_text="Type or paste a table, one reading a row, with at least three loads at each frequency. "
        "A load is a resistor, alone or in parallel with a capacitor and its series resistor. "
        "Magnitude and phase are what the device read; a capacitive phase is negative.",
    )
    field_order = ["performed_at", "points"]

    class Meta:
        model = Calibration
        fields = ["performed_at", "notes"]

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.fields["points"].widget.attrs |= {"rows": 12, "class": "font-monospace form-control-sm"}

    def clean_points(self) -> list[dict[str, float]]:
        try:
            return read_points(self.cleaned_data["points"])
        except InputError as error:
            raise ValidationError(str(error)) from None


class GatewayForm(RecordForm):
    class Meta:
        model = Gateway
        fields = ["name", "requests_per_hour"]
