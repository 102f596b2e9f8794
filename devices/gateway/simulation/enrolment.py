"""Gives simulated devices a study of their own, through the API, so that their data reach no real subject."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from biosignal.errors import InputError
from devices.gateway.server import RefusedError, Server, UnavailableError

HEIGHT_CM, WEIGHT_KG = 170, 75  # the simulators' own wearer


@dataclass(frozen=True)
class Enrolment:
    study_code: str
    gateway_token: str
    serials: list[str]


async def enrol(admin: Server, type_codes: Sequence[str], since_s: float) -> Enrolment:
    """A new study, marked as simulated, with a gateway, and a device and its wearer for each type listed."""

    async def add(path: str, **fields: Any) -> dict[str, Any]:
        try:
            return await admin.ask("POST", path, json=fields)
        except (RefusedError, UnavailableError) as error:
            raise InputError(f"Cannot add to {path} with the admin's token. {error}") from error

    code, since = f"SIM-{secrets.token_hex(2).upper()}", datetime.fromtimestamp(int(since_s), UTC).isoformat()
    study = await add("studies/", code=code, name="Simulated devices", time_zone="UTC", is_simulated=True)
    gateway = await add("gateways/", name=f"Simulator {code}")
    serials = [f"{code}-{number:03}" for number in range(1, len(type_codes) + 1)]
    for serial, type_code in zip(serials, type_codes, strict=True):
        body = {"height_cm": HEIGHT_CM, "weight_kg": WEIGHT_KG}
        subject = await add("subjects/", study=study["id"], code=serial, consented_at=since, **body)
        device = await add("devices/", serial=serial, type=type_code)
        await add("assignments/", device=device["id"], subject=subject["id"], starts_at=since)
    return Enrolment(code, gateway["token"], serials)
