from typing import Any

import django_tables2 as tables
from django.utils.formats import localize
from django.utils.html import conditional_escape
from django.utils.safestring import SafeString
from django.utils.timezone import template_localtime  # type: ignore[attr-defined]
from django_tables2.utils import Accessor, signature


class Table(tables.Table):
    """Subclasses inherit this Meta, and give an `empty_text` that says what to do next."""

    class Meta:
        attrs = {"class": "table table-hover align-middle"}
        default = "–"

    def body(self) -> SafeString:
        """The page's rows. The library's own template takes twice as long, by studying a column for every cell."""
        cells = [_Cell(column) for column in self.columns]
        lines = ("".join(cell.html(row) for cell in cells) for row in self.paginated_rows)
        return SafeString("".join(f"<tr>{line}</tr>\n" for line in lines))


class _Cell:
    def __init__(self, column: Any) -> None:
        self.column, self.opening = column, f"<td {column.attrs['td'].as_html()}>"
        *path, name = Accessor(column.accessor).bits
        self.owner, self.field, self.display = (
            Accessor("__".join(path)),
            Accessor(name),
            f"get_{name}_display",
        )
        self.wanted, self.takes_all = signature(column.render)

    def html(self, row: Any) -> str:
        return f"{self.opening}{_as_html(self._content(row))}</td>"

    def _content(self, row: Any) -> Any:
        column, record = self.column, row.record
        owner = self.owner.resolve(record, quiet=True) if self.owner else record
        value = (
            getattr(owner, self.display)()
            if hasattr(owner, self.display)
            else self.field.resolve(owner, quiet=True)
        )
        if value in column.column.empty_values:
            return column.default
        offered = {"value": value, "record": record, "table": row.table}
        offered |= {"column": column.column, "bound_column": column, "bound_row": row}
        content = column.render(
            **(offered if self.takes_all else {name: offered[name] for name in self.wanted})
        )
        return column.link(content, **offered) if column.link else content


def _as_html(cell: Any) -> str:
    """As `{{ cell }}` would write it."""
    return conditional_escape(cell if isinstance(cell, str) else localize(template_localtime(cell)))
