"""Inserting many rows without making a model instance of each, which costs ten times what storing it does."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db import connection, models


def insert_like(pattern: models.Model, names: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> None:
    """Each row gives the fields in `names`, as plain text and numbers. The others are copied from `pattern`."""
    fields = {field.name: field for field in pattern._meta.fields}
    own = [fields.pop(name) for name in names]
    shared = tuple(f.get_db_prep_save(f.value_from_object(pattern), connection) for f in fields.values())
    quote = connection.ops.quote_name
    columns = [quote(str(field.column)) for field in (*own, *fields.values())]
    table = f"{quote(pattern._meta.db_table)} ({', '.join(columns)})"
    whole_rows = (row + shared for row in rows)
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {table} FROM STDIN") as copy:
                for row in whole_rows:
                    copy.write_row(row)
        else:
            statement = f"INSERT INTO {table} VALUES ({', '.join(['%s'] * len(columns))})"
            cursor.executemany(statement, list(whole_rows))
