"""The broker that `ondol serve` runs: Mosquitto where it is installed, or else amqtt."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.mqtt.mosquitto_process import INSTALL, MosquittoBroker, MosquittoError, find_mosquitto
from ondol_gateway.site import Site
from ondol_models.errors import InputError

_log = logging.getLogger(__name__)


@contextmanager
def built_in_broker(site: Site, data_dir: str | Path) -> Iterator[MosquittoBroker | EmbeddedBroker]:
    """The site's broker, running. Raises InputError if it cannot be started."""
    broker = _start(site, data_dir)
    try:
        name = "Mosquitto" if isinstance(broker, MosquittoBroker) else "amqtt"
        _log.info("the MQTT broker listens on %s:%d (%s)", site.broker.host, broker.port, name)
        yield broker
    finally:
        broker.stop()


def _start(site: Site, data_dir: str | Path) -> MosquittoBroker | EmbeddedBroker:
    wanted = site.broker.program
    if wanted != "amqtt" and (program := find_mosquitto()):
        try:
            mosquitto = MosquittoBroker(program, site, data_dir)
            mosquitto.start()
        except MosquittoError as error:
            if wanted == "mosquitto":
                raise
            _log.warning("%s; amqtt serves instead, without MQTT 5", error)  # a full disk must not cut off the nodes
        else:
            return mosquitto
    elif wanted == "mosquitto":
        raise InputError(f"broker.program: Mosquitto 2 is not installed. {INSTALL}")
    amqtt = EmbeddedBroker.for_site(site, data_dir)
    amqtt.start()
    return amqtt
