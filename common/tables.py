from typing import Any

import django_tables2 as tables


class Table(tables.Table):
    """Subclasses inherit this Meta, and give an `empty_text` that says what to do next."""

    class Meta:
        attrs = {"class": "table table-hover align-middle"}
        default = "–"

    def body(self) -> list[list[tuple[str, Any]]]:
        """Each cell with its column's attributes, which the library's template would work out for every row."""
        attributes = {column.name: column.attrs["td"].as_html() for column in self.columns}
        return [
            [(attributes[column.name], cell) for column, cell in row.items()] for row in self.paginated_rows
        ]
