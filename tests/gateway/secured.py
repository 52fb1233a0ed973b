"""A site with logins, either broker for it, and certificates made as the manual says."""

import re
import subprocess
from contextlib import contextmanager

from gateway.fake_node import SITE
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.mqtt.built_in import built_in_broker
from ondol_gateway.site import load_site
from support import ROOT, free_port, listening, require, wait_until

TLS = '[broker.tls]\nca = "ca.pem"\ncertificate = "broker.pem"\nkey = "broker.key"\nname = "ondol-broker"\n'


def write_site(folder, broker="", rest=""):
    (folder / "site.toml").write_text(f"{SITE}\n[broker]\nport = {free_port()}\n{broker}\n{rest}")
    return load_site(folder / "site.toml")


def make_certificates(folder):
    require("openssl")
    [commands] = re.findall(r"```sh\n(umask.*?)```", (ROOT / "docs" / "running.md").read_text(), re.DOTALL)
    folder.mkdir(exist_ok=True)
    subprocess.run(["sh", "-ec", commands], cwd=folder, check=True, capture_output=True)


@contextmanager
def running(kind, site, folder):
    """The broker of the site file in this folder."""
    if kind == "embedded":
        with EmbeddedBroker.for_site(site, folder / "ondol-data"):
            yield
        return
    program, config = require("mosquitto"), folder / "out" / "mosquitto.conf"
    if kind == "supervised":
        with built_in_broker(site, folder / "ondol-data") as broker:
            assert broker.access.program == "mosquitto"
            yield
        return
    command = [require("ondol"), "broker", "mosquitto", folder / "site.toml", "--out", config.parent]
    subprocess.run(command, check=True, capture_output=True)
    with config.open("a") as file:
        file.write("user root\n")  # if started by root it stays so, and can read the test's folder
    with subprocess.Popen([program, "-c", config], stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: listening(site.broker.port))
            yield
        finally:
            process.terminate()
