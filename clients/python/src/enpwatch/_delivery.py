"""The protocol for getting one batch to the sidecar: parts, replies and the durable log."""

from __future__ import annotations

import json
import secrets
from typing import Any

from ._batch import Batch
from ._errors import Error, RefusedError, UnavailableError, printable
from ._link import Link, NoRespondersError, UnreachableError
from ._report import Report, parse_report
from ._settings import Settings

_MALFORMED = frozenset({"syntax", "field", "shape", "value", "run_id"})
_MAX_ROUNDS_OF_PARTS = 4
_END = b'{"end": true}'


class BusyError(UnreachableError):
    """The sidecar asks for the message again later."""


class Delivery:
    """One batch on its way. After UnreachableError, another call goes on where it stopped."""

    def __init__(self, batch: Batch, settings: Settings) -> None:
        self.batch = batch
        self._settings = settings
        self._id = ""
        self._parts = 0
        self._answered = 0
        self._stored = 0

    async def ask(self, link: Link) -> Report:
        """Send the batch to a running sidecar, and return its report."""
        self._plan(link)
        # A sidecar that restarts between parts has forgotten the earlier ones. Going round
        # again supplies them, and stops at the part that completes the iteration.
        while self._answered < _MAX_ROUNDS_OF_PARTS * self._parts:
            payload = self.batch.encode(self._answered % self._parts, self._parts)
            reply = await _ask_sidecar(link, self._settings, payload)
            if reply["status"] != "partial":
                return parse_report(reply, self.batch.template)
            self._answered += 1
        raise UnavailableError(
            f"the sidecar never held all {self._parts} parts of iteration "
            f"{self.batch.iteration}: are several sidecars in live mode sharing the subject?"
        )

    async def store(self, link: Link) -> None:
        """Append the batch to the durable log."""
        self._plan(link)
        self._id = self._id or secrets.token_hex(12)
        while self._stored < self._parts:
            payload = self.batch.encode(self._stored, self._parts)
            await _append(link, self._settings, payload, f"{self._id}-{self._parts}-{self._stored}")
            self._stored += 1

    def _plan(self, link: Link) -> None:
        """Split the batch, and split it anew only if this server takes less than the last."""
        parts = self.batch.count_parts(link.max_bytes)
        if parts > self._parts:
            self._parts, self._answered, self._stored = parts, 0, 0


async def send_end(link: Link, settings: Settings, message_id: str) -> None:
    """Tell the sidecar that the run is over."""
    if settings.durable:
        await _append(link, settings, _END, message_id)
    else:
        await _ask_sidecar(link, settings, _END)


def refusal(reply: dict[str, Any]) -> Error:
    """Return the exception for a refusal. Only a malformed batch is the sampler's fault."""
    code, message = reply["error"]["code"], reply["error"]["message"]
    if code in _MALFORMED:
        return RefusedError(code, message)
    return UnavailableError(printable(f"the sidecar refused a batch ({code}): {message}"))


async def _ask_sidecar(link: Link, settings: Settings, payload: bytes) -> dict[str, Any]:
    try:
        reply: dict[str, Any] = json.loads(await link.request(settings.subject("batch"), payload))
    except NoRespondersError as error:
        raise NoRespondersError(f"{error}: is `enpwatch serve` running?") from None
    if reply["status"] != "error":
        return reply
    if reply["error"]["code"] == "busy":
        raise BusyError(printable(f"the sidecar is busy: {reply['error']['message']}"))
    raise refusal(reply)


async def _append(link: Link, settings: Settings, payload: bytes, message_id: str) -> None:
    subject = settings.subject("log")
    try:
        ack = json.loads(await link.request(subject, payload, message_id))
    except NoRespondersError as error:
        raise UnreachableError(f"{error}: has a sidecar run there in durable mode?") from None
    if "error" in ack:
        raise UnreachableError(
            printable(f"JetStream did not store a batch: {ack['error'].get('description')}")
        )
    if "seq" not in ack:
        raise UnreachableError(f"the answer on {subject} is not JetStream's")
