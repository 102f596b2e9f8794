"""What counts as the future, given that other clocks differ from the server's."""

from datetime import datetime, timedelta

from django.core.exceptions import ValidationError
from django.utils import timezone

CLOCK_SLACK = timedelta(minutes=10)
YEARS = range(1900, 2200)


def validate_not_future(moment: datetime) -> None:
    validate_year(moment)
    if moment > timezone.now() + CLOCK_SLACK:
        raise ValidationError("This is in the future.")


def validate_year(moment: datetime) -> None:
    """A slip of a digit in a form's year would otherwise overflow date arithmetic."""
    if moment.year not in YEARS:
        raise ValidationError(f"The year {moment.year} cannot be right.")
