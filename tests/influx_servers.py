"""A real InfluxDB and VictoriaMetrics of a test's own, and a stand-in for answers that neither gives on demand."""

import json
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

from gateway.fake_node import SITE, settle_sources
from support import free_port, require, wait_until
from web_servers import HTTP


@contextmanager
def _running(command, url, ready):
    def answers():
        with suppress(httpx.TransportError):
            return HTTP.get(url + ready).is_success

    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(answers)
            yield url
        finally:
            process.kill()


def influxd(folder, port=None, auth=False):
    """Yields its address. It reports no usage to its makers."""
    port = port or free_port()
    config = folder / "influxdb.conf"
    # Debian's build has the opposite switch, reporting-enabled, so both are set.
    config.write_text(f"""
        reporting-disabled = true
        reporting-enabled = false
        bind-address = "127.0.0.1:{free_port()}"
        [meta]
        dir = "{folder}/meta"
        [data]
        dir = "{folder}/series"
        wal-dir = "{folder}/wal"
        [monitor]
        store-enabled = false
        [http]
        bind-address = "127.0.0.1:{port}"
        auth-enabled = {json.dumps(auth)}
    """)
    return _running([require("influxd", "influxdb"), "run", "-config", config], f"http://127.0.0.1:{port}", "/ping")


def victoria_metrics(folder):
    address = f"127.0.0.1:{free_port()}"
    flags = [f"-storageDataPath={folder}/victoria", f"-httpListenAddr={address}", "-retentionPeriod=100y"]
    return _running([require("victoria-metrics"), *flags], f"http://{address}", "/health")


def influxql(url, text, database="ondol", auth=None):
    """The rows of one statement, each with its series' tags."""
    form = {"q": text, "db": database, "epoch": "s"}
    answer = HTTP.post(f"{url}/query", data=form, auth=auth)
    assert answer.status_code == 200, answer.text
    [result] = answer.json()["results"]
    assert "error" not in result, result
    return [
        series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
        for series in result.get("series", [])
        for row in series.get("values", [])
    ]


@contextmanager
def stand_in(answer):
    """Yields its address. `answer(method, path, headers, body)` gives a status, and text or JSON."""

    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
            status, reply = answer(self.command, self.path, self.headers, body)
            data = (reply if isinstance(reply, str) else json.dumps(reply)).encode()
            self.send_response(status)
            self.send_header("Content-Type", "text/html" if isinstance(reply, str) else "application/json")
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()
            self.wfile.write(data)

        do_GET = do_POST = do_PUT = respond  # noqa: N815

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def mirrored(url, site=SITE, **settings):
    """A site file that asks for the mirror."""
    keys = "".join(
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in {"url": url, **settings}.items()
    )
    return f"{site}\n[influxdb]\n{keys}"


def mirror_now(home):
    """Let a minute pass and the mirror send all that it can. Returns its state."""
    if not home.gateway.feeds:
        home.gateway.open_sources()
    [mirror] = home.gateway.feeds
    settle_sources(home)
    home.now += 60
    settle_sources(home)
    while mirror.status()["behind"] and not mirror.error:
        settle_sources(home)
    return mirror.status()
