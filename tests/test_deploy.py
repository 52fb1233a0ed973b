"""The files in deploy/ parse, and name real commands and paths. No container is run."""

import re
import subprocess

import yaml
from typer.testing import CliRunner

from gateway.fake_node import SITE
from ondol.main import app
from support import ROOT, require

DEPLOY = ROOT / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def test_systemd_accepts_the_unit(tmp_path):
    text = (DEPLOY / "ondol.service").read_text()
    assert "ExecStart=/opt/ondol/bin/ondol serve " in text
    unit = tmp_path / "ondol.service"
    unit.write_text(text.replace("/opt/ondol/bin/ondol", require("ondol")))
    done = subprocess.run([require("systemd-analyze", "systemd"), "verify", unit], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "ondol.service" not in done.stderr


def test_the_image_copies_every_package_and_only_what_exists():
    lines = re.findall(r"^COPY (?!--)(.*) \S+$", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)
    copied = set(" ".join(lines).split())
    assert all((ROOT / name).exists() for name in copied)
    assert copied >= {path.parts[-3] for path in ROOT.glob("*/ondol*/__init__.py")}


def test_the_manuals_site_file_gives_the_files_that_the_containers_read(tmp_path, monkeypatch):
    [tables] = re.findall(
        r"```toml\n(\[broker\]\nembedded.*?)```", (ROOT / "docs" / "running.md").read_text(), re.DOTALL
    )
    (tmp_path / "site.toml").write_text(SITE + tables)
    monkeypatch.chdir(tmp_path)
    for name in ("mosquitto", "grafana"):
        writer = SERVICES[f"{name}-files"]
        command = [word.replace("/etc/ondol/", "etc/ondol/") for word in writer["command"]]
        assert CliRunner().invoke(app, command).exit_code == 0
        assert f"{writer['volumes'][-1]}:ro" in SERVICES[name]["volumes"]
    assert "listener 1883 0.0.0.0" in (tmp_path / SERVICES["mosquitto"]["command"][-1][1:]).read_text()
    grafana = SERVICES["grafana"]["environment"]
    source = (tmp_path / grafana["GF_PATHS_PROVISIONING"][1:] / "datasources" / "ondol.yaml").read_text()
    assert "http://influxdb:8086" in source
    assert re.findall(r"\$(\w+)", source)[0] in grafana


def test_no_secret_has_a_default():
    settings = [item for service in SERVICES.values() for item in service.get("environment", {}).items()]
    secrets = [value for key, value in settings if re.search("PASSWORD|SECRET|TOKEN", key)]
    assert secrets
    assert all(re.fullmatch(r"\$\{\w+:\?.*\}", value) for value in secrets)
