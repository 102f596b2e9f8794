"""The commands that feed a server from devices. They need its address and a gateway's token, and no database."""

import asyncio
import logging
import math
import signal
from collections.abc import Callable, Coroutine
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import click
import platformdirs

SECONDS = click.FloatRange(0, min_open=True)


def server_options(command: Callable[..., None]) -> Callable[..., None]:
    token = click.option(
        "--token",
        envvar="RHEOGRAPH_GATEWAY_TOKEN",
        show_envvar=True,
        required=True,
        help="A gateway's token.",
    )
    url = click.option(
        "--server",
        "url",
        envvar="RHEOGRAPH_SERVER",
        show_envvar=True,
        default="http://127.0.0.1:8000",
        metavar="URL",
        help="The site's address.",
    )
    return url(token(command))


def _service_uuid(text: str) -> str:
    from bleak.uuids import normalize_uuid_str

    return normalize_uuid_str(text)


@click.command()
@server_options
@click.option(
    "--spool",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    envvar="RHEOGRAPH_SPOOL_DIR",
    show_envvar=True,
    default=platformdirs.user_data_path("rheograph-gateway"),
    help="Where data wait until the server has them.",
)
@click.option(
    "--device", "serials", multiple=True, metavar="SERIAL", help="Only this device; may be repeated."
)
@click.option(
    "--service",
    "services",
    multiple=True,
    type=_service_uuid,
    metavar="UUID",
    help="Also look for firmware that advertises this service; may be repeated.",
)
@click.option(
    "--pair", is_flag=True, help="Pair with each device, for firmware that needs an encrypted link."
)
def gateway(
    url: str, token: str, folder: Path, serials: tuple[str, ...], services: tuple[str, ...], pair: bool
) -> None:
    """Collect from BLE devices in range, and send their data to the server."""
    from devices.gateway.program import Gateway, Radio
    from devices.gateway.server import Server
    from devices.gateway.spool import Spool

    async def collect() -> None:
        async with Server(url, token) as server:
            with closing(Spool(folder)) as spool:
                await Gateway(server, spool, Radio(services, serials, pair)).run()

    _run_until_stopped(collect())


@click.command()
@server_options
@click.argument("serials", metavar="SERIAL...", nargs=-1, required=True)
@click.option("--duration", "duration_s", type=SECONDS, metavar="S", help="Stop after this long.")
@click.option(
    "--ago",
    "ago_s",
    type=click.FloatRange(0, 366 * 86400),
    default=0,
    metavar="S",
    help="Start this long ago, and catch up at full speed.",
)
@click.option(
    "--batch",
    "batch_s",
    type=click.FloatRange(0.1, 300),
    default=1,
    metavar="S",
    help="The length of a batch.",
)
def simulate(
    url: str, token: str, serials: tuple[str, ...], duration_s: float | None, ago_s: float, batch_s: float
) -> None:
    """Feed the server from simulated devices.

    Each SERIAL is a device that an admin has added. It behaves as its type and its configuration say.
    """
    from devices.gateway.server import Server
    from devices.gateway.simulation.feed import Feed

    async def feed() -> None:
        async with Server(url, token) as server:
            devices = Feed(server, batch_s)
            with suppress(asyncio.CancelledError):
                await devices.run(list(dict.fromkeys(serials)), ago_s, duration_s or math.inf)
            click.echo(f"Sent {devices.n_messages:,} messages with {devices.n_samples:,} samples a channel.")

    _run_until_stopped(feed())


def _run_until_stopped(work: Coroutine[Any, Any, None]) -> None:
    """Ctrl+C and SIGTERM both cancel the work, which then tidies up."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("devices.gateway").setLevel(logging.INFO)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # a shell's background jobs start with it ignored
    with suppress(KeyboardInterrupt):
        asyncio.run(work)
