"""The gateway's MQTT client: paho on a thread that reconnects, and says why it has no connection."""

import logging
import socket
import ssl
import threading
import time
from collections.abc import Callable, Sequence

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from ondol_gateway.mqtt.identity import BrokerIdentity

KEEPALIVE_S = 30
STOP_TIMEOUT_S = 5
FIRST_RETRY_S, LAST_RETRY_S = 1, 10
MAX_UNSENT_BYTES = 1 << 22  # beyond this, messages are dropped until the broker has caught up

_log = logging.getLogger(__name__)


class BrokerClient:
    """Stays subscribed to `filters` at QoS 0. The callbacks run on its thread.

    `on_subscribe` is told whether the broker granted every filter. `will` is a topic and its retained payload.
    Only one of a gateway's clients `logs_outages`, so that a lost broker is one line; each logs its own refusals.
    """

    def __init__(
        self,
        host: str,
        port: int,
        identity: BrokerIdentity,
        filters: Sequence[str],
        on_message: Callable[[MQTTMessage], None],
        on_subscribe: Callable[[bool], None],
        *,
        will: tuple[str, str] | None = None,
        logs_outages: bool = False,
    ) -> None:
        self.problem: str | None = "not connected to the MQTT broker yet"
        self._host, self._port, self._identity = host, port, identity
        self._filters = [(topic_filter, 0) for topic_filter in filters]
        self._on_message, self._on_subscribe = on_message, on_subscribe
        self._will, self._logs_outages = will, logs_outages
        self._paho: Client | None = None
        self._unsent_bytes = 0
        self._ending: str | None = None  # why the connection is ending, if a callback knows
        self._subscribe_at: float | None = None  # on the monotonic clock
        self._logged: str | None = None
        self._subscribed, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)

    @property
    def connected(self) -> bool:
        """Whether the broker has accepted the login."""
        return (paho := self._paho) is not None and paho.is_connected()

    def start(self, patience: float = 0.0) -> None:
        """Return once subscribed, or after `patience` seconds, and keep trying."""
        if self._thread.ident is None:
            self._thread.start()
        self._subscribed.wait(patience)

    def stop(self) -> None:
        """Send what the socket has room for, and disconnect."""
        self._stopping.set()
        if paho := self._paho:
            paho.disconnect()  # wakes the thread
        if self._thread.is_alive():
            self._thread.join(STOP_TIMEOUT_S)

    def publish(self, topic: str, payload: bytes | str, *, retain: bool = False) -> bool:
        """Queue a message. False if it was dropped, as QoS 0 allows at any time."""
        if (paho := self._paho) is None or not paho.is_connected():
            return False
        # paho's own queue has no bound.
        self._unsent_bytes = len(topic) + len(payload) + (self._unsent_bytes if paho.want_write() else 0)
        return self._unsent_bytes <= MAX_UNSENT_BYTES and not paho.publish(topic, payload, retain=retain).rc

    def _keep_connected(self) -> None:
        # paho's own loop hides why an attempt failed, ends at an exception, and is slow to stop.
        retry_s = FIRST_RETRY_S
        while not self._stopping.is_set():
            try:
                cause = self._run_connection()
            except ssl.SSLCertVerificationError as error:
                cause = f"is not trusted ({error.verify_message})"
            except OSError as error:
                cause = "does not speak TLS" if isinstance(error, ssl.SSLError) else "cannot be reached"
            except Exception as error:  # whatever it was, no other thread would try again
                cause = f"cannot be used ({type(error).__name__})"
            if self.problem is None:
                retry_s = FIRST_RETRY_S
            self._report(cause)
            self._stopping.wait(retry_s)
            retry_s = min(2 * retry_s, LAST_RETRY_S)

    def _run_connection(self) -> str:
        """Why the connection ended."""
        paho = paho_client(self._identity.client_id, self._identity.tls, *self._identity.login())
        if self._will:
            paho.will_set(*self._will, retain=True)
        paho.on_connect, paho.on_subscribe, paho.on_disconnect = self._on_connack, self._on_suback, self._on_disconnect
        paho.on_message = lambda _client, _data, message: self._on_message(message)
        paho.on_socket_register_write = lambda *_: None  # with this set, only `loop` writes to the socket
        self._ending = self._subscribe_at = None
        paho.connect(self._host, self._port, KEEPALIVE_S)
        self._paho = paho
        try:
            while not self._stopping.is_set():
                if ending := paho.loop():
                    is_garbled = ending == MQTTErrorCode.MQTT_ERR_PROTOCOL
                    return self._ending or ("sent an unexpected packet" if is_garbled else "closed the connection")
                if self._subscribe_at is not None and time.monotonic() >= self._subscribe_at:
                    self._subscribe_at = None
                    paho.subscribe(self._filters)
            paho.disconnect()
            paho.loop_write()
            return "is no longer used"
        finally:
            self._paho = None
            if left_open := paho.socket():
                left_open.close()

    def _on_connack(self, _client: Client, _data: None, _flags: object, reason: ReasonCode, _more: object) -> None:
        if reason.is_failure:
            self._ending = f"refused the login: {str(reason).lower().replace('authorized', 'authorised')}"
        else:
            self._subscribe_at = time.monotonic()

    def _on_disconnect(self, _client: Client, _data: None, _flags: object, reason: ReasonCode, _more: object) -> None:
        if reason == "Keep alive timeout":
            self._ending = "does not answer"

    def _on_suback(self, _client: Client, _data: None, _id: int, reasons: list[ReasonCode], _more: object) -> None:
        if any(reason.is_failure for reason in reasons):
            self._subscribe_at = time.monotonic() + LAST_RETRY_S
            self._report("refused the subscription")
            self._on_subscribe(False)
            return
        if self._logged:
            _log.info("the MQTT broker at %s:%d is connected again%s", self._host, self._port, self._log_suffix)
        self.problem = self._logged = None
        self._on_subscribe(True)
        self._subscribed.set()

    @property
    def _log_suffix(self) -> str:
        return "" if self._logs_outages else f" ({self._identity.name})"

    def _report(self, cause: str) -> None:
        problem = f"the MQTT broker at {self._host}:{self._port} {cause}"
        is_refusal = cause.startswith(("refused", "is not trusted"))
        is_news = cause != self._logged if is_refusal else self._logs_outages and not self._logged
        if is_news and not self._stopping.is_set():
            _log.warning("%s%s; trying again", problem, self._log_suffix)
            self._logged = cause
        self.problem = problem


def paho_client(client_id: str, tls: ssl.SSLContext | None, username: str | None, password: str | None) -> Client:
    """A paho client for one connection, which sends small packets at once."""
    paho = Client(CallbackAPIVersion.VERSION2, client_id=client_id, reconnect_on_failure=False)
    paho.username_pw_set(username, password)
    if tls:
        paho.tls_set_context(tls)
    paho.on_socket_open = _set_no_delay
    return paho


def _set_no_delay(_client: Client, _data: None, opened: object) -> None:
    if isinstance(opened, socket.socket):
        opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
