"""The gateway and the simulator as programs, with a real server and worker."""

import asyncio
import json
import sys
import threading
from contextlib import closing
from functools import partial

import numpy as np
import pytest

import biosignal
from devices.gateway import messages
from devices.gateway.spool import Spool
from tests.devices.gateway.virtual_devices import SAMPLES_PER_FRAME, Air, index_of
from tests.servers import PATIENCE_S, Service, running_site, wait_until

SINCE = "2025-01-01T00:00Z"
TEN_QUIET_MINUTES = """
from datetime import UTC, datetime, timedelta
from studies.streams.assembly import assemble_due
assemble_due(now=datetime.now(UTC) + timedelta(minutes=11))
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with running_site(tmp_path_factory.mktemp("gateway")) as site:
        site.admin_token = site.add_user("admin", admin=True)
        site.admin = site.api(site.admin_token)
        yield site


@pytest.fixture
def on_air():
    """Runs a coroutine in the thread where the virtual devices live, and gives its future."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    yield lambda work: asyncio.run_coroutine_threadsafe(work, loop)
    loop.call_soon_threadsafe(loop.stop)
    thread.join()


def add(site, path, **fields):
    response = site.admin.post(path, json=fields)
    assert response.status_code == 201, response.text
    return response.json()


def listed(site, path, **filters):
    return site.admin.get(path, params=filters).json()["results"]


def spooled_indices(folder):
    with closing(Spool(folder)) as spool:
        rows = spool._database.execute("SELECT body FROM outbox").fetchall()  # `take` would seal them
    batches = [json.loads(body) for (body,) in rows]
    return {each.get("offset", 0) + at for each in batches for at in range(messages.n_samples(each))}


def test_every_spooled_sample_arrives_once_through_a_lost_link_an_outage_and_kill_9(site, on_air, tmp_path):
    study = add(site, "studies/", code="BLE", name="BLE", time_zone="UTC")["id"]
    subject = add(site, "subjects/", study=study, code="1", height_cm=170, consented_at=SINCE)["id"]
    device_id = add(site, "devices/", serial="L1", type="limb_monitor")["id"]
    add(site, "assignments/", device=device_id, subject=subject, starts_at=SINCE)
    add(site, "configurations/", device=device_id, current_ua=200, frequency_hz=20000)
    token = add(site, "gateways/", name="Ward")["token"]

    streams = partial(listed, site, "streams/", device=device_id, layout="samples")

    def n_received():
        return sum(each["n_samples"] for each in streams())

    def wait_for_more_samples():
        before = n_received()
        gateway.wait_for(lambda: n_received() >= before + 1000, "two more seconds of samples")

    air, stop = Air(), threading.Event()
    port, device = on_air(air.open()).result(), on_air(air.add("L1")).result()
    options = ["--server", site.url, "--token", token, "--spool", tmp_path]
    command = [sys.executable, "-m", "tests.devices.gateway.virtual_adapter", port, "gateway", *options]
    gateway = Service(command, tmp_path / "gateway.log", site.env)
    gateway.start()
    try:
        gateway.wait_for(device.is_subscribed, "the connection")
        measuring = on_air(device.measure(stop, first_counter=65500))  # it wraps within a second
        wait_for_more_samples()

        on_air(device.drop_link()).result()
        gateway.wait_for(lambda: device.n_connections == 2, "the second connection")
        wait_for_more_samples()

        site.kill()
        gateway.wait_for(lambda: gateway.log.count("The data stay in the spool") >= 3, "three failed uploads")
        gateway.kill()
        spooled = spooled_indices(tmp_path)

        gateway.start()
        gateway.wait_for(lambda: device.n_connections == 3 and device.is_subscribed(), "the third connection")
        site.start()
        wait_for_more_samples()
        stop.set()
        n_measured = measuring.result(PATIENCE_S)
        gateway.wait_for(lambda: all(each["has_last"] for each in streams()), "the end of the stream")
        assert gateway.stop() == 0
    finally:
        stop.set()
        gateway.kill()
        print(gateway.log)

    site.python(TEN_QUIET_MINUTES)
    [session] = listed(site, "sessions/", subject=subject)
    [stored] = listed(site, "recordings/", session=session["id"])
    (tmp_path / "recording").write_bytes(site.admin.get(f"recordings/{stored['id']}/file/").content)
    ecg, ipg = (channel.on_grid()[0] for channel in biosignal.read(tmp_path / "recording").channels)
    arrived = np.flatnonzero(np.isfinite(ecg))

    assert np.array_equal(index_of(np.rint(ecg[arrived] / 0.001), np.rint(ipg[arrived] / 0.02)), arrived)
    assert len(ecg) == n_measured
    assert len(arrived) == n_received()
    assert spooled
    assert spooled <= set(arrived)
    assert len(arrived) < n_measured
    heard = {
        SAMPLES_PER_FRAME * frame + at for frame in device.heard_frames for at in range(SAMPLES_PER_FRAME)
    }
    assert set(arrived) <= heard
    # Of what went out on a live link, only the stretch between the last save and the kill may be missing.
    resumed_at = arrived[arrived > max(spooled)][0]
    assert all(max(spooled) < index < resumed_at for index in heard - set(arrived))
    assert "set aside:" not in gateway.log
    assert listed(site, "configurations/", device=device_id)[0]["applied_at"]
    wait_until(
        lambda: {run["status"] for run in listed(site, "runs/", session=session["id"])} == {"done"}, "runs"
    )


def test_simulated_devices_of_every_type_end_as_measurements(site):
    options = ["--server", site.url, "--ago", 100, "--duration", 90, "--batch", 30]
    done = site.run("simulate", "--admin-token", site.admin_token, *options)
    assert done.returncode == 0, done.stderr
    [study] = [each for each in listed(site, "studies/") if each["is_simulated"]]
    metrics = ["sv_ml", "activity_index", "harmonic_ratio", "pat_ms", "breaths_per_min"]
    subjects = sorted(listed(site, "subjects/", study=study["id"]), key=lambda subject: subject["code"])
    values = {}
    for subject, metric in zip(subjects, metrics, strict=True):
        [session] = wait_until(lambda s=subject: listed(site, "sessions/", subject=s["id"]), "a session")
        runs = partial(listed, site, "runs/", session=session["id"])
        wait_until(lambda runs=runs: {run["status"] for run in runs()} == {"done"}, f"the run for {metric}")
        for measurement in listed(site, "measurements/", session=session["id"], metric=metric):
            values[metric] = measurement["value"]
    values.pop("activity_index", None)  # one reading makes no day
    assert values == pytest.approx(
        {"sv_ml": 70, "harmonic_ratio": 0.43, "pat_ms": 260, "breaths_per_min": 15}, rel=0.1
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["--token", "wrong", "L1"], "does not accept this token"), (["L1"], "Give --admin-token")],
)
def test_a_simulation_that_cannot_start_exits_2_with_the_cause(site, arguments, cause):
    done = site.run("simulate", "--server", site.url, *arguments)
    assert done.returncode == 2
    assert cause in done.stderr
