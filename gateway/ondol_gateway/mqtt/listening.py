"""Opening a listening socket, for the broker and the web server alike."""

import errno
import ipaddress
import socket

from ondol_models.errors import InputError

_IN_USE = "the port is in use; stop the program that has it, or choose another (web.port or broker.port)"


def listen(host: str, port: int, purpose: str) -> socket.socket:
    """A TCP socket that listens on the address; port 0 picks a free one."""
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        in_use = isinstance(error, OSError) and error.errno == errno.EADDRINUSE
        cause = _IN_USE if in_use else str(error)
        raise InputError(f"{purpose} cannot listen on {host}:{port}: {cause}") from None
    # Connections inherit this. Without it a small reply can wait 40 ms for a delayed TCP acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def is_loopback(host: str) -> bool:
    """Whether a host name or address can only mean this computer."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def local_address(host: str) -> str:
    """Where a program on this computer reaches a server that listens on `host`."""
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
