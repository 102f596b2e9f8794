"""The server's side of the ingest protocol, in memory, with faults on demand."""

import json
from base64 import b64decode

import httpx
import numpy as np

from devices.gateway.layouts import BUILT_IN
from devices.gateway.server import Server


def counts_of(batch):
    return np.column_stack(
        [np.frombuffer(b64decode(channel["samples"]), "<i2") for channel in batch["channels"]]
    )


class PretendServer:
    def __init__(self, **types_by_serial):
        self.types, self.wanted = types_by_serial, None
        self.offered, self.stored, self.reports = [], [], []
        self.fault = lambda request: None  # may return a response, or raise

    def client(self):
        return Server("http://127.0.0.1", "token", httpx.MockTransport(self._answer))

    def having(self, key):
        return [message for message in self.stored if key in message]

    def _answer(self, request):
        body = json.loads(request.content or "{}")
        if request.url.path == "/api/v1/ingest/":
            self.offered.append(body)
        if response := self.fault(request):
            return response
        if request.url.path == "/api/v1/ingest/":
            self.stored.append(body)
            return httpx.Response(201, json={"stream": body["stream"]})
        if body:
            self.reports.append(body)
        if not (type_code := self.types.get(body.get("device") or request.url.params["device"])):
            return httpx.Response(404, json={"detail": "Not found."})
        return httpx.Response(
            200, json={"type": type_code, "frame_layout": BUILT_IN[type_code], "wanted": self.wanted}
        )
