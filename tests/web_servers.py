"""The real web server on a free port, and clients for it."""

import ssl
from contextlib import contextmanager

import httpx

import ondol_dashboards.web
from ondol_gateway.service.app import create_app
from ondol_gateway.service.serving import WebServer


def client(address="", **options):
    options.setdefault("verify", ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))  # loading the system's roots is slow
    return httpx.Client(base_url=address, trust_env=False, timeout=30, **options)


HTTP = client(limits=httpx.Limits(max_keepalive_connections=0))


@contextmanager
def api_of(app, **options):
    """A client whose paths start at the app's /api."""
    with WebServer(app, "127.0.0.1", 0) as server, client(f"{server.address}api", **options) as web:
        yield web


@contextmanager
def pages_of(gateway):
    """The address of the gateway's dashboards."""
    app = create_app(gateway)
    ondol_dashboards.web.mount(app)
    with WebServer(app, "127.0.0.1", 0) as server:
        yield server.address
