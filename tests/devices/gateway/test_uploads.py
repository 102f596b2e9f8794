"""From the spool to the server."""

import asyncio
import sqlite3
from contextlib import closing

import httpx
import pytest

from biosignal import InputError
from devices.gateway import messages
from devices.gateway.layouts import BUILT_IN, Layout
from devices.gateway.recorder import Recorder
from devices.gateway.server import Server, UnavailableError
from devices.gateway.spool import Spool
from devices.gateway.uploader import Uploader
from tests.devices.gateway.pretend_server import PretendServer, counts_of
from tests.devices.gateway.virtual_devices import limb_counts

[LIMB] = Layout.model_validate(BUILT_IN["limb_monitor"]).frames
STREAM = messages.new_stream("L1", 1e9)


def batch(start, stop, stream=STREAM, **options):
    return messages.batch(stream, LIMB, start, limb_counts(start, stop), **options)


@pytest.fixture
def spool(tmp_path):
    with closing(Spool(tmp_path)) as spool:
        yield spool


def empty(spool, server):
    asyncio.run(Uploader(spool, server.client()).empty())


def test_a_backlog_is_joined_within_a_stream_and_never_across_a_gap(spool):
    other, server = messages.new_stream("L2", 1e9), PretendServer()
    spool.add([batch(0, 10), batch(10, 20, other), batch(10, 20), batch(30, 40), batch(40, 40, last=True)])
    empty(spool, server)
    assert server.stored == [batch(0, 20), batch(10, 20, other), batch(30, 40, last=True)]
    assert spool.counts() == (0, 0)


def test_a_batch_that_may_have_arrived_is_sent_again_unchanged_after_a_restart(tmp_path):
    server = PretendServer()
    server.fault = lambda _: httpx.Response(504)
    with closing(Spool(tmp_path)) as spool:
        spool.add([batch(0, 10), batch(10, 20)])
        with pytest.raises(UnavailableError):
            empty(spool, server)
        spool.add([batch(20, 30)])
    server.fault = lambda _: None
    with closing(Spool(tmp_path)) as spool:
        empty(spool, server)
    assert server.offered == [batch(0, 20), batch(0, 20), batch(20, 30)]


def time_out(request):
    raise httpx.ReadTimeout("", request=request)


@pytest.mark.parametrize(
    ("fault", "wait_s"),
    [
        (time_out, 0),
        (lambda _: httpx.Response(401, json={"detail": "Revoked."}), 0),
        (lambda _: httpx.Response(429, json={}, headers={"Retry-After": "17"}), 17),
        (lambda _: httpx.Response(200, text="<h1>Welcome to our guest network</h1>"), 0),
        (lambda _: httpx.Response(200, json={"some": "other service"}), 0),
        (lambda _: httpx.Response(400, text="<h1>Bad host</h1>"), 0),
        (lambda _: httpx.Response(301, headers={"Location": "/"}), 0),
    ],
)
def test_nothing_but_a_receipt_takes_a_batch_from_the_spool(spool, fault, wait_s):
    server = PretendServer()
    server.fault = fault
    spool.add([batch(0, 10)])
    with pytest.raises(UnavailableError) as raised:
        empty(spool, server)
    assert (raised.value.retry_after_s, spool.counts()) == (wait_s, (1, 0))


def test_a_refused_batch_is_kept_aside_while_the_rest_go_on(spool, caplog):
    server = PretendServer()
    server.fault = lambda request: (
        b'"L1"' in request.content and httpx.Response(400, json={"device": ["Unknown."]})
    )
    spool.add([batch(0, 10), batch(0, 10, messages.new_stream("L2", 1e9))])
    empty(spool, server)
    assert ([each["device"] for each in server.stored], spool.counts()) == (["L2"], (0, 1))
    assert "Unknown." in caplog.text

    server.fault = lambda _: None
    spool.retry_refused(before_s=float("inf"))
    empty(spool, server)
    assert (server.stored[-1], spool.counts()) == (batch(0, 10), (0, 0))


def test_samples_wait_in_memory_while_the_disk_is_full(spool):
    [(n_pages,)] = spool._database.execute("PRAGMA page_count")
    spool._database.execute(f"PRAGMA max_page_count = {n_pages}")
    with pytest.raises(sqlite3.OperationalError, match="full"):
        spool.add([batch(0, 5000)])
    recorder = Recorder(spool)
    recorder.add(batch(0, 5000))
    recorder.save(0)
    spool._database.execute(f"PRAGMA max_page_count = {n_pages + 100}")
    recorder.save(0)
    assert [len(counts_of(each)) for each in spool.take(9).values()] == [5000]


def test_a_spool_serves_one_gateway(tmp_path):
    Spool(tmp_path).close()
    with closing(Spool(tmp_path)), pytest.raises(InputError, match="another gateway is using it"):
        Spool(tmp_path)


@pytest.mark.parametrize(("url", "token"), [("localhost:8000", "t"), ("http://", "t"), ("http://[::1]", "é")])
def test_a_bad_address_or_token_is_refused_at_once(url, token):
    with pytest.raises(InputError):
        Server(url, token)
