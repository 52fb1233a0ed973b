from contextlib import closing

import pytest

from gateway.fake_node import Home
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.service.app import create_app
from support import mosquitto
from web_servers import api_of


@pytest.fixture
def home(request, tmp_path):
    """A gateway and a node that have not yet met. Parametrise it with "mosquitto" for that broker."""
    if getattr(request, "param", "embedded") == "mosquitto":
        with mosquitto(tmp_path) as port, closing(Home(tmp_path / "data", port)) as home:
            yield home
    else:
        with EmbeddedBroker() as broker, closing(Home(tmp_path / "data", broker.port)) as home:
            yield home


@pytest.fixture
def web(home):
    with api_of(create_app(home.gateway)) as client:
        yield client
