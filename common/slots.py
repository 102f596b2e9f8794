"""Named places on pages, which an app fills from its `slots.py` without the page's owner knowing of it.

Links go in `main`, `admin` and `account` (the top bar), `study.nav` (the side bar), `MODEL.tabs` and
`MODEL.actions`. Panels go in `banner`, `home`, and `MODEL`, a record's own page.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import resolve, reverse

GROUP_SIZE = 20
"""Links whose `order` lies in the same twenty stand together in the side bar."""
PanelContext = Callable[[Any, Any], dict[str, Any] | None]


@dataclass(frozen=True)
class Link:
    label: str
    url_name: str
    order: int
    when: Callable[[Any], object] | None


_links: dict[str, list[Link]] = defaultdict(list)
_views: dict[str, Any] = {}  # by URL name, since resolving tries every route in turn
_panels: dict[str, list[tuple[int, str, PanelContext]]] = defaultdict(list)


def link(
    slot: str, label: str, url_name: str, order: int, when: Callable[[Any], object] | None = None
) -> None:
    """It shows only to those whom its page is offered to, and only where `when(record)` holds."""
    _links[slot].append(Link(label, url_name, order, when))


def edit_and_void(*model_names: str) -> None:
    """The buttons for the pages that `common.routes.record_routes` makes."""
    for name in model_names:
        link(f"{name}.actions", "Edit", f"{name}-edit", 80)
        link(f"{name}.actions", "Void", f"{name}-void", 90)


def panel(slot: str, template_name: str, order: int) -> Callable[[PanelContext], PanelContext]:
    """Decorates `context(user, record)`, which returns None to show nothing."""

    def register(context: PanelContext) -> PanelContext:
        _panels[slot].append((order, template_name, context))
        return context

    return register


def links_for(slot: str, request: HttpRequest, record: Any = None) -> list[dict[str, Any]]:
    shown = []
    for entry in sorted(_links[slot], key=lambda entry: entry.order):
        if entry.when and not entry.when(record):
            continue
        url = reverse(entry.url_name, args=[record.pk] if record else [])
        if entry.url_name not in _views:
            _views[entry.url_name] = getattr(resolve(url).func, "view_class", None)
        is_offered = getattr(_views[entry.url_name], "is_offered", None)
        if not is_offered or is_offered(request.user, record):
            group = entry.order // GROUP_SIZE
            shown.append(
                {"label": entry.label, "url": url, "is_current": request.path == url, "group": group}
            )
    return shown


def panels_for(slot: str, request: HttpRequest, record: Any = None) -> list[str]:
    return [
        render_to_string(template_name, {"record": record, **context}, request)
        for _, template_name, get_context in sorted(_panels[slot], key=lambda entry: entry[0])
        if (context := get_context(request.user, record)) is not None
    ]


def first_few(rows: Any, limit: int = 8) -> dict[str, Any] | None:
    """The context of a panel that extends `common/parts/work_list.html`, or None if there is no work."""
    count = len(rows) if isinstance(rows, list) else rows.count()
    return (
        {"work": {"count": count, "items": rows[:limit], "n_more": max(count - limit, 0)}} if count else None
    )
