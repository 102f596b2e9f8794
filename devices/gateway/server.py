"""The gateway's side of the ingest protocol (docs/ingest.md)."""

import ipaddress
import logging
import random
from contextlib import suppress
from typing import Any, Self

import httpx

from biosignal.errors import InputError
from devices.gateway.messages import Message

logger = logging.getLogger(__name__)

TIMEOUT_S = 30
ORDERS_EVERY_S = 30
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.5, 30
LONGEST_RETRY_AFTER_S = 3600
REFUSALS = {400, 404, 409, 413}


class UnavailableError(Exception):
    """No answer about the request itself. The same request should be made again."""

    def __init__(self, cause: str, retry_after_s: float = 0) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s


class UnauthorisedError(UnavailableError):
    """The token is unknown or revoked."""


class RefusedError(Exception):
    """The server will not take this request as things stand."""


class Backoff:
    """Pauses that double, and are spread so that a fleet does not come back all at once."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._pause_s = FIRST_PAUSE_S

    def next_s(self, at_least_s: float = 0) -> float:
        pause_s, self._pause_s = self._pause_s, min(2 * self._pause_s, LONGEST_PAUSE_S)
        return at_least_s + pause_s * random.uniform(0.5, 1)


class Server:
    def __init__(self, url: str, token: str, transport: httpx.AsyncBaseTransport | None = None) -> None:
        site = _checked(url)
        if not (token := token.strip()).isascii() or not token.isprintable() or not token:
            raise InputError("The token is empty, or holds characters that no token has.")
        self._http = httpx.AsyncClient(
            base_url=f"{str(site).rstrip('/').removesuffix('/api/v1')}/api/v1/",
            headers={"Authorization": f"Bearer {token}"},
            timeout=TIMEOUT_S,
            transport=transport,
            trust_env=not _is_local(site.host),  # a proxy cannot reach this machine's own server
        )

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._http.aclose()

    async def send(self, message: Message) -> None:
        """Returns once the server holds the message durably."""
        receipt = await self.ask("POST", "ingest/", json=message)
        if receipt.get("stream") != message["stream"]:
            raise UnavailableError("The reply is not a receipt for this batch.")

    async def orders(self, serial: str) -> dict[str, Any]:
        """The device's type, frame layout and wanted configuration."""
        return await self.ask("GET", "ingest/configuration/", params={"device": serial})

    async def report(self, serial: str, **state: Any) -> None:
        await self.ask("POST", "ingest/configuration/", json={"device": serial, **state})

    async def ask(self, method: str, path: str, **content: Any) -> dict[str, Any]:
        try:
            response = await self._http.request(method, path, **content)
        except httpx.HTTPError as error:
            raise UnavailableError(
                f"Cannot reach the server: {str(error) or type(error).__name__}."
            ) from error
        reply = None
        with suppress(ValueError):
            reply = response.json()
        status = response.status_code
        if status == httpx.codes.UNAUTHORIZED:
            raise UnauthorisedError("The server does not accept this token.")
        # What is not JSON comes from something in between, such as a guest network's sign-in page.
        if isinstance(reply, dict) and response.is_success:
            return reply
        if status == httpx.codes.REQUEST_ENTITY_TOO_LARGE or (isinstance(reply, dict) and status in REFUSALS):
            raise RefusedError(f"{status} {response.text[:300]}")
        wait = response.headers.get("Retry-After", "")
        raise UnavailableError(
            f"{response.url} answered {status}"
            + (f": {reply}" if reply else ", and not as Rheograph would."),
            min(int(wait), LONGEST_RETRY_AFTER_S) if wait.isdecimal() else 0,
        )


def _checked(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        site = httpx.URL(url)
        if site.scheme in ("http", "https") and site.host:
            if site.scheme == "http" and not _is_local(site.host):
                logger.warning("%s is not https, so the token and the data travel unencrypted.", url)
            return site
    raise InputError(f"The server's address must be like https://rheograph.example.org, not {url!r}.")


def _is_local(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
