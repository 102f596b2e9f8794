import logging
import traceback
from typing import Any

from django.db import InterfaceError, OperationalError

# These speak of the machine. Any other message may quote a subject's data, as a failed constraint's does.
_SAFE_TO_QUOTE = (ImportError, InterfaceError, OperationalError, OSError)


class DiscreetFormatter(logging.Formatter):
    """Logs where an exception was raised and its type, but not its message."""

    def format(self, record: logging.LogRecord) -> str:
        if (
            record.exc_info and isinstance(record.args, dict) and "exc" in record.args
        ):  # Celery quotes it here too
            record.args = record.args | {"exc": _describe(record.exc_info[1])}
        record.exc_text = None  # another handler may have left its own wording there
        return super().format(record)

    def formatException(self, exc_info: Any) -> str:  # noqa: N802
        error, parts = exc_info[1], []
        while error:
            parts.append("".join(traceback.format_tb(error.__traceback__)) + _describe(error))
            error = error.__cause__
        return "\ncaused by\n".join(parts)


def _describe(error: BaseException | None) -> str:
    return repr(error) if isinstance(error, _SAFE_TO_QUOTE) else type(error).__name__
