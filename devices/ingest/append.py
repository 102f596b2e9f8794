"""The short way to store the next batch of a running stream, which nearly every batch is.

Building queries through the ORM takes most of such a request's time, so this is plain SQL. Its conditions pass
only a batch that changes nothing but the stream's counts; any other goes the long way, through `store`.
"""

from datetime import datetime, timedelta
from uuid import UUID

from django.db import transaction

from common.clock import CLOCK_SLACK
from devices.ingest.messages import Message
from devices.models import Gateway, Stream
from devices.models.stream import cut_length

_ADVANCE = """
    UPDATE devices_stream
    SET n_batches = n_batches + 1, n_samples = n_samples + %(n_samples)s,
        stop = %(stop)s, ends_at = %(ends_at)s, received_at = %(now)s
    WHERE id = %(stream)s AND heading_hash = %(heading_hash)s AND started_at = stated_start AND NOT has_last
        AND stop BETWEEN %(cut_first)s AND %(offset)s
        AND received_at >= %(this_minute)s AND changed_from IS NOT NULL
"""
_INSERT = """
    INSERT INTO devices_batch (stream_id, "offset", n_samples, digest, gateway_id, received_at, payload, archive)
    SELECT %(stream)s, %(offset)s, %(n_samples)s, %(digest)s, %(gateway)s, %(now)s, %(payload)s, ''
"""


def minute_start(stream_id: UUID, now: datetime) -> datetime:
    """A stream goes the long way once a minute. Each has its own second, or a whole fleet would go at once."""
    return now.replace(microsecond=0) - timedelta(seconds=(now.second - stream_id.int) % 60)


def append(gateway: Gateway, message: Message, now: datetime) -> bool:
    """False if it is no such batch, and then nothing is written."""
    ends_at = message.ends_at
    if message.last or ends_at > now + CLOCK_SLACK:
        return False
    database = transaction.get_connection()
    as_key, as_time = Stream._meta.pk.get_db_prep_value, database.ops.adapt_datetimefield_value
    values = {
        "stream": as_key(message.stream_id, database),
        "gateway": as_key(gateway.pk, database),
        "heading_hash": message.heading_hash,
        "offset": message.offset,
        "n_samples": message.n_samples,
        "stop": message.stop,
        "cut_first": message.stop - message.stop % cut_length(message.rate_hz, len(message.channels)),
        "ends_at": as_time(ends_at),
        "now": as_time(now),
        "this_minute": as_time(minute_start(message.stream_id, now)),
        "digest": message.digest,
        "payload": message.payload,
    }
    with database.cursor() as cursor:
        if database.vendor == "postgresql":  # as one statement, it needs no BEGIN and COMMIT
            cursor.execute(f"WITH advanced AS ({_ADVANCE} RETURNING id) {_INSERT} FROM advanced", values)
            return bool(cursor.rowcount)
        with transaction.atomic():
            cursor.execute(_ADVANCE, values)
            if is_next := bool(cursor.rowcount):
                cursor.execute(_INSERT, values)
        return is_next
