from datetime import datetime, timedelta

from django import template
from django.utils import timezone
from django.utils.timesince import timesince

from common.templatetags.rheograph import duration

register = template.Library()


@register.filter
def ago(moment: datetime) -> str:
    return (
        "Just now" if timezone.now() - moment < timedelta(minutes=2) else f"{timesince(moment, depth=1)} ago"
    )


@register.filter
def life(hours: float | None) -> str:
    return duration(None if hours is None else hours * 3600)
