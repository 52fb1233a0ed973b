"""The MQTT broker. A second connection with one login replaces the first, so a running gateway's is never used."""

import socket
import ssl
import time
from collections.abc import Iterator
from contextlib import suppress
from secrets import token_hex

from paho.mqtt.reasoncodes import ReasonCode

from ondol_gateway.mqtt import credentials, tls
from ondol_gateway.mqtt.client import paho_client
from ondol_gateway.mqtt.listening import is_loopback, local_address
from ondol_gateway.mqtt.mosquitto_process import INSTALL, find_mosquitto
from ondol_gateway.service.doctor.computer import port_error
from ondol_gateway.service.doctor.context import Check, DoctorContext
from ondol_gateway.store.logins import stored_password
from ondol_models.errors import InputError

TIMEOUT_S = 5
RECENT_S = 300  # a node tries again at least once a minute

_NEW_FILES = "Run `ondol broker mosquitto` again with this data folder, and restart Mosquitto."
_START = "Start the broker, and check broker.host, broker.port and any firewall."
_TLS = "Check broker.tls.ca, broker.tls.name, the certificate's dates and this computer's clock."


def checks(case: DoctorContext) -> Iterator[Check]:
    """Whether the gateway can use it, and whether boards can reach it."""
    try:
        context = tls.client_context(case.site)
        if case.site.broker.embedded:
            tls.server_context(case.site)
    except InputError as error:
        yield Check("problem", "tls_files", "broker", str(error), "Correct the files under [broker.tls].")
        return
    verdict = _connection(case, context)
    yield verdict
    if case.site.broker.embedded:
        yield from _built_in(case)
    if verdict.code != "broker_unreachable":
        yield from _for_boards(case)


def reach(host: str, port: int, context: ssl.SSLContext | None = None) -> None:
    """Connect, shake hands if there is TLS, and hang up. Raises OSError."""
    try:
        with socket.create_connection((host, port), TIMEOUT_S) as line:
            if context:
                context.wrap_socket(line, server_hostname=host).close()
    except UnicodeError:
        raise OSError("not a host name") from None


def _connection(case: DoctorContext, context: ssl.SSLContext | None) -> Check:
    broker, health = case.site.broker, case.live.get("health")
    host = local_address(broker.host)
    where = f"{host}:{broker.port}"
    if health and health["broker"]:
        return Check("ok", "broker", "broker", "the gateway is connected to it")
    if broker.embedded and not case.running:
        return Check("unknown", "broker_stopped", "broker", "is embedded, and so runs only with the gateway")
    try:
        if broker.port:
            reach(host, broker.port, context)
    except ssl.SSLCertVerificationError as error:
        message = f"{where} has a certificate that is not trusted: {error.verify_message}"
        return Check("problem", "broker_certificate", "broker", message, _TLS)
    except (ssl.SSLError, ConnectionResetError):
        advice = "Give its TLS port as broker.port, or remove [broker.tls]."
        return Check("problem", "broker_no_tls", "broker", f"{where} does not speak TLS", advice)
    except OSError as error:
        message = f"{where} cannot be reached: {error.strerror or error}"
        return Check("problem", "broker_unreachable", "broker", message, _START)
    if health:
        problem = health["broker_problem"] or "the gateway has only just connected"
        if "refused" in problem:
            return _refused(case, problem)
        advice = "If it needs TLS, add [broker.tls]. Restart the gateway if the site file has changed."
        return Check("problem", "broker_lost", "broker", f"{where} is open, but the gateway says: {problem}", advice)
    # A taken web port may be this home's gateway, on another data folder.
    if case.running or port_error(case.site.web.host, case.site.web.port):
        message = f"{where} is open. The login was not tried, as a gateway may be using it"
        return Check("unknown", "broker_untried", "broker", message)
    return _log_in(case, host, context)


def _built_in(case: DoctorContext) -> Iterator[Check]:
    """Which program serves, or would."""
    wanted, health, installed = case.site.broker.program, case.live.get("health", {}), find_mosquitto() is not None
    program = health.get("broker_program") or (wanted if wanted != "auto" else "mosquitto" if installed else "amqtt")
    if program == "amqtt":
        message = "the built-in one is amqtt, which lacks MQTT 5, so Home Assistant cannot use it from 2027.1"
        if wanted == "amqtt":
            advice = "Remove broker.program." if installed else f"Remove broker.program. {INSTALL}"
        else:
            advice = (
                "Restart the gateway. If it still passes over Mosquitto, its log says why." if installed else INSTALL
            )
        yield Check("warning" if case.site.home_assistant else "ok", "broker_amqtt", "broker", message, advice)
    elif installed or health:
        yield Check("ok", "broker_mosquitto", "broker", "the built-in one is Mosquitto")
    else:
        message = 'broker.program is "mosquitto", and Mosquitto 2 is not installed'
        yield Check("problem", "broker_missing", "broker", message, INSTALL)
    if (refused := health.get("unnamed_refusal")) and case.now - refused < RECENT_S:
        message = f"refused a login {case.ago(refused)}; Mosquitto does not say whose"
        advice = "A silent board needs `ondol node install` again. For another device, see `ondol broker login`."
        yield Check("warning", "broker_refusal", "broker", message, advice)


def _refused(case: DoctorContext, message: str) -> Check:
    advice = "Check broker.username, broker.password and that account's topics."
    return Check("problem", "broker_login", "broker", message, advice if case.site.broker.username else _NEW_FILES)


def _log_in(case: DoctorContext, host: str, context: ssl.SSLContext | None) -> Check:
    broker = case.site.broker
    where, username, password = f"{host}:{broker.port}", broker.username, broker.password
    if username is None and (stored := stored_password(case.data, credentials.GATEWAY)):
        username, password = f"{case.site.id}.{credentials.GATEWAY}", stored
    answers: list[ReasonCode] = []
    client = paho_client(f"ondol-doctor-{token_hex(4)}", context, username, password)
    client.on_connect = lambda _client, _data, _flags, reason, _more: answers.append(reason)
    deadline = time.monotonic() + TIMEOUT_S
    with suppress(OSError):
        client.connect(host, broker.port, keepalive=TIMEOUT_S)
        while not answers and time.monotonic() < deadline and not client.loop(0.1):
            pass
        client.disconnect()
    if not answers:
        advice = "Check broker.port. If that port needs TLS, add [broker.tls]."
        return Check("problem", "broker_not_mqtt", "broker", f"{where} is open, but gives no MQTT answer", advice)
    if answers[0].is_failure:
        what = f"refused the login {username}" if username else f"needs a login, and {case.data} holds none"
        return _refused(case, f"{where} {what} ({answers[0]})")
    return Check("ok", "broker", "broker", f"{where} lets the gateway in")


def _for_boards(case: DoctorContext) -> Iterator[Check]:
    broker, nodes = case.site.broker, case.live.get("nodes")
    key, host = case.site.broker_for_nodes()
    if nodes is not None and all(node["online"] for node in nodes):
        return
    if broker.embedded and is_loopback(broker.host):
        message = f"listens only on {broker.host}, where no board can reach it"
        advice = 'Set broker.host = "0.0.0.0" and wifi.broker_host to this computer\'s address, then restart.'
        yield Check("problem", "broker_loopback", "broker", message, advice)
    elif key != "broker.host" and broker.port and (case.running or not broker.embedded):
        try:
            reach(host, broker.port)
        except OSError as error:
            message = (
                f"does not answer at {host}:{broker.port}, where the boards look for it"
                f" ({error.strerror or error}). It may listen only on loopback, or its address has changed"
            )
            advice = f"Check {key}. For Mosquitto, run `ondol broker mosquitto` with --listen 0.0.0.0."
            yield Check("problem", "broker_loopback", "broker", message, advice)
