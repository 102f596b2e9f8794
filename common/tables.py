import django_tables2 as tables


class Table(tables.Table):
    """Subclasses inherit this Meta, and give an `empty_text` that says what to do next."""

    class Meta:
        attrs = {"class": "table table-hover align-middle"}
        default = "–"
