"""Writing lines to InfluxDB 1, 2 or 3, or to a server that speaks their protocol."""

import json
import re
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from influxdb_client.service.write_service import WriteService
from urllib3.exceptions import HTTPError, NewConnectionError, SSLError
from urllib3.exceptions import TimeoutError as HTTPTimeoutError

from ondol_gateway.site.influxdb import InfluxSettings
from ondol_models.errors import InputError
from ondol_models.printable import printable

TIMEOUT_S = 30

_WRITTEN, _NOT_FOUND = 204, 404
_ABOUT_THE_LINES = (400, 413, 422)
_ADVICE = {401: "check the login", 403: "the login may not write there", 404: "check the url, and create the bucket"}


class Refusal(NamedTuple):
    """How many lines the server would not take, and the last reason that it gave."""

    lines: int = 0
    reason: str | None = None


class InfluxWriter:
    """A connection for one batch. It follows no redirect."""

    def __init__(self, settings: InfluxSettings) -> None:
        self._settings = settings
        self._host = urlsplit(settings.url).hostname
        login = f"{settings.username}:{settings.password}" if settings.username else None
        self._client: Any = InfluxDBClient(
            settings.url, login or settings.token or "", timeout=TIMEOUT_S * 1000, auth_basic=bool(login)
        )
        self._old_api = bool(login)  # InfluxDB 2 takes a password only at /write

    def close(self) -> None:
        """Let go of the connection."""
        self._client.close()

    def write(self, lines: list[str], probe: str) -> Refusal:
        """Write all that the server will take. Raises InputError if the batch must be tried again later.

        `probe` is a line that any working server takes. If that is refused too, the fault is not in the lines.
        """
        refusal = self._attempt(lines)
        if refusal is not None and not refusal.lines:
            verdict = self._attempt([probe])
            if verdict is not None and not verdict.lines:
                raise InputError(f"{self._host} refuses every line: {verdict.reason}")
        return self._sift(lines, refusal)

    def check(self) -> None:
        """Write no lines. Raises InputError unless the server, the login and the bucket are right."""
        self._attempt([])

    def _sift(self, lines: list[str], refusal: Refusal | None) -> Refusal:
        """Halve a refused batch until the lines at fault stand alone."""
        if refusal is None or refusal.lines:
            return refusal or Refusal()
        if len(lines) == 1:
            return Refusal(1, refusal.reason)
        middle = len(lines) // 2
        first, second = (self._sift(half, self._attempt(half)) for half in (lines[:middle], lines[middle:]))
        return Refusal(first.lines + second.lines, second.reason or first.reason)

    def _attempt(self, lines: list[str]) -> Refusal | None:
        """None if all were written. A refusal counts its lines only if the server says that it kept the others."""
        body = "\n".join(lines).encode()
        status, reason = self._post(body)
        if status == _NOT_FOUND and not self._old_api:  # before 1.8 there is no /api/v2
            self._old_api = True
            status, old_reason = self._post(body)
            reason = reason if "bucket" in reason and status not in _ABOUT_THE_LINES else old_reason
        if status == _WRITTEN:
            return None
        if status not in _ABOUT_THE_LINES:
            advice = _ADVICE.get(status, "is that the address of InfluxDB?" if status < 400 else "")
            raise InputError("; ".join(filter(None, [f"{self._host} answered {status}", reason[:300], advice])))
        dropped = re.search(r"partial write.* dropped=(\d{1,9})$", reason)
        return Refusal(min(int(dropped[1]), len(lines)) if dropped else 0, reason[:300])

    def _post(self, body: bytes) -> tuple[int, str]:
        settings, api, text = self._settings, self._client.api_client, "text/plain; charset=utf-8"
        try:
            # Not `write_api`, which hides the status: a login page that answers 200 has stored nothing.
            if self._old_api:
                database, _, policy = settings.bucket.partition("/")
                query = [("db", database), ("precision", "s"), *([("rp", policy)] if policy else [])]
                _, status, _ = api.call_api(
                    "/write", "POST", query_params=query, header_params={"Content-Type": text}, body=body
                )
            else:
                service: Any = WriteService
                _, status, _ = service(api).post_write_with_http_info(
                    settings.org or "-", settings.bucket, body, precision="s", content_type=text
                )
        except ApiException as error:
            if not error.status:  # how the client reports a failure of TLS
                raise InputError(f"{self._host} cannot be reached securely; check its certificate") from None
            return error.status, self._reason(error.body)
        except (HTTPError, OSError) as error:
            raise InputError(f"{self._host} {_trouble(error)}") from None
        return status, ""

    def _reason(self, body: bytes | str | None) -> str:
        """The server's own words, on one line and without the login."""
        text = (body.decode(errors="replace") if isinstance(body, bytes) else body or "")[:10_000]
        with suppress(ValueError, AttributeError, RecursionError):
            answer = json.loads(text)
            text = str(answer.get("message") or answer.get("error") or text)
        if secret := self._settings.token or self._settings.password:
            text = text.replace(secret, "***")
        return printable(text).strip()


def _trouble(error: Exception) -> str:
    if isinstance(error, SSLError):
        return "cannot be reached securely; check its certificate"
    if isinstance(error, HTTPTimeoutError) and not isinstance(error, NewConnectionError):
        return f"did not answer within {TIMEOUT_S} s"
    return f"cannot be reached: {getattr(error.__cause__, 'strerror', None) or type(error).__name__}"
