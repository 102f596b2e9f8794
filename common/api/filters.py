from typing import Any

import django_filters
from django.contrib.admin.utils import get_fields_from_path
from django.db import models


def filter_by(model: type[models.Model], *names: str, **lookups: str) -> Any:
    """A FilterSet: `filter_by(Run, "status", session="recording__session")`.

    A key is matched as a bare id, so that filtering cannot tell a hidden record from a missing one.
    """
    filters = {}
    for name, lookup in ({name: name for name in names} | lookups).items():
        field = get_fields_from_path(model, lookup)[-1]
        filters[name] = (
            django_filters.UUIDFilter(lookup)
            if field.is_relation
            else django_filters.FilterSet.filter_for_field(field, lookup)
        )
    meta = type("Meta", (), {"model": model, "fields": []})
    return type(f"{model.__name__}Filter", (django_filters.FilterSet,), {**filters, "Meta": meta})
