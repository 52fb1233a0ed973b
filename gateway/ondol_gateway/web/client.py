"""How commands reach the gateway that runs on this computer.

While it serves, the gateway keeps its address and a token in the data folder, for the folder's owner alone.
"""

import json
import os
import ssl
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from ondol_gateway.mqtt.listening import local_address
from ondol_models.errors import InputError

FILE_NAME = "running.json"
VERSION = 1
TIMEOUT_S = 30


def write_address(data_dir: Path, host: str, port: int, token: str, certificate: bytes | None) -> None:
    """Tell commands where the gateway listens. `certificate` is the one that it presents, as DER."""
    host = local_address(host)
    note = {"version": VERSION, "host": host, "port": port, "token": token, "certificate": (certificate or b"").hex()}
    draft = data_dir / f"{FILE_NAME}.new"
    draft.unlink(missing_ok=True)
    with open(draft, "x", encoding="utf-8", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        json.dump(note, file)
    draft.replace(data_dir / FILE_NAME)


class GatewayClient:
    """The HTTP API of the gateway that uses a data folder, with an installer's rights. Failures are InputError."""

    def __init__(self, data_dir: str | Path) -> None:
        path = Path(data_dir) / FILE_NAME
        try:
            note = json.loads(path.read_bytes())
            if note["version"] != VERSION:
                raise InputError(f"{path}: the gateway is another release of ondol than this command")
            self._host, self._port, self._token = str(note["host"]), int(note["port"]), str(note["token"])
            self._certificate = bytes.fromhex(note["certificate"])
        except FileNotFoundError:
            raise InputError(f"no gateway is running on {data_dir}; start `ondol serve`, or give its --data") from None
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; run this as the user that runs `ondol serve`") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path}: is damaged; restart `ondol serve`") from None

    def get(self, path: str, **query: object) -> Any:
        """The JSON at a path under /api/, such as ``models``."""
        return self._request("GET", f"{path}?{urlencode(query)}" if query else path, None)

    def put(self, path: str, body: object) -> Any:
        """The answer to a change."""
        return self._request("PUT", path, json.dumps(body))

    def post(self, path: str, body: object) -> Any:
        """The answer to an action."""
        return self._request("POST", path, json.dumps(body))

    def page(self, path: str) -> str:
        """The HTML at a path under /api/."""
        return str(self._request("GET", path, None, as_text=True))

    def _request(self, method: str, path: str, body: str | None, *, as_text: bool = False) -> Any:
        where = f"{self._host}:{self._port}"
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": "application/json"}
        try:
            with closing(self._connection()) as connection:
                connection.connect()
                sock = connection.sock
                if self._certificate and not (
                    isinstance(sock, ssl.SSLSocket) and sock.getpeercert(binary_form=True) == self._certificate
                ):
                    raise InputError(f"{where} does not have the gateway's certificate; restart `ondol serve`")
                connection.request(method, f"/api/{path}", body, headers)
                response = connection.getresponse()
                text = response.read().decode()
                answer = text if as_text and response.status < 300 else json.loads(text or "null")
        except (OSError, HTTPException, ValueError) as error:
            raise InputError(f"no gateway answers at {where} ({error}); start `ondol serve`") from None
        if response.status >= 300:
            raise InputError(f"{where}: {answer.get('detail') if isinstance(answer, dict) else 'not a gateway'}")
        return answer

    def _connection(self) -> HTTPConnection:
        if not self._certificate:
            return HTTPConnection(self._host, self._port, timeout=TIMEOUT_S)
        # The certificate is compared whole before anything is sent, so its name and issuer do not matter.
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        return HTTPSConnection(self._host, self._port, timeout=TIMEOUT_S, context=context)
