"""One HTTP request with a limit on its whole duration and size. It follows no redirect to another host."""

import http.client
import socket
import threading
from collections.abc import Mapping
from contextlib import closing, suppress
from urllib.parse import urlsplit

from ondol_models.errors import InputError


def download(
    url: str, limit_bytes: int, limit_s: float, post: bytes | None = None, headers: Mapping[str, str] | None = None
) -> tuple[int, bytes]:
    """The status and body of a GET, or of a POST of `post`.

    Raises InputError, which names only the host, since the rest of the address may hold a key.
    """
    parts = urlsplit(url)
    kind = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
    late = threading.Event()

    def cut_off(line: socket.socket) -> None:  # a socket's own timeout starts anew with every byte
        late.set()
        with suppress(OSError):
            line.shutdown(socket.SHUT_RDWR)

    try:
        with closing(kind(parts.netloc, timeout=limit_s)) as connection:
            connection.connect()
            timer = threading.Timer(limit_s, cut_off, [connection.sock])
            timer.daemon = True
            timer.start()
            try:
                path = (parts.path or "/") + (parts.query and f"?{parts.query}")
                connection.request("POST" if post else "GET", path, post, {"User-Agent": "ondol", **(headers or {})})
                with connection.getresponse() as response:
                    status, body = response.status, response.read(limit_bytes + 1)
            finally:
                timer.cancel()
    except (OSError, UnicodeError, http.client.HTTPException) as error:
        if not (late.is_set() or isinstance(error, TimeoutError)):
            cause = getattr(error, "strerror", None) or type(error).__name__
            raise InputError(f"{parts.hostname} cannot be reached: {cause}") from None
        late.set()
    if late.is_set():
        raise InputError(f"{parts.hostname} did not answer within {limit_s:g} s")
    if len(body) > limit_bytes:
        raise InputError(f"{parts.hostname} sent more than the limit of {limit_bytes:,} bytes")
    return status, body
