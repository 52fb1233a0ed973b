"""TLS for the broker, its clients and the web server, from the files that the site file names."""

import base64
import re
import ssl
from typing import Any

from ondol_gateway.site import Site
from ondol_gateway.site.text_files import read_text
from ondol_models.errors import InputError

MAX_CA_BYTES = 16 * 1024  # a node holds them all in RAM


class _NamedContext(ssl.SSLContext):
    """Checks for the site file's name, since the gateway dials its embedded broker at a loopback address."""

    name: str

    def wrap_socket(self, *arguments: Any, **options: Any) -> ssl.SSLSocket:
        options["server_hostname"] = self.name
        return super().wrap_socket(*arguments, **options)


def server_name(site: Site) -> str:
    """The name that the broker's certificate must carry."""
    return (site.broker.tls and site.broker.tls.name) or site.broker.host


def authorities(path: str, setting: str = "broker.tls.ca") -> list[bytes]:
    """The certificates in a PEM file, as DER. Whatever else it holds, such as a key, is left out."""
    blocks = re.findall(r"-----BEGIN CERTIFICATE-----([^-]+)-----END CERTIFICATE-----", read_text(path, MAX_CA_BYTES))
    try:
        certificates = [base64.b64decode(block) for block in blocks]
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=b"".join(certificates))
    except (ValueError, ssl.SSLError):
        raise InputError(f"{path}: {setting} must be a certificate in PEM form, and this is not") from None
    return certificates


def client_context(site: Site) -> ssl.SSLContext | None:
    """Trusts the site's authority alone. None without TLS."""
    if site.broker.tls is None:
        return None
    context = _NamedContext(ssl.PROTOCOL_TLS_CLIENT)
    context.name = server_name(site)
    context.load_verify_locations(cadata=b"".join(authorities(site.broker.tls.ca)))
    return context


def server_context(site: Site) -> ssl.SSLContext | None:
    """The broker's end. None without TLS."""
    tls = site.broker.tls
    if tls is None:
        return None
    if not (tls.certificate and tls.key):
        raise InputError("broker.tls: the broker needs both certificate and key")
    return serving_context(tls.certificate, tls.key)


def serving_context(certificate: str, key: str) -> ssl.SSLContext:
    """A server's end, from two PEM files. Raises InputError if they are not a pair."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(certificate, key, password="")  # or OpenSSL would prompt for one
    except ssl.SSLError:
        raise InputError(
            f"{certificate}, {key}: not a PEM certificate and its own key, without a pass phrase"
        ) from None
    except OSError as error:
        raise InputError(f"{certificate}, {key}: cannot be read: {error.strerror}") from None
    return context
