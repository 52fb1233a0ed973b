"""The sources and the mirror that a real home's site file asks for. A simulated run opens none."""

from ondol_gateway.control.prices import Prices
from ondol_gateway.control.weather import Weather
from ondol_gateway.integrations.feed import Feed
from ondol_gateway.integrations.influx.mirror import Mirror
from ondol_gateway.integrations.sources.open_meteo import OpenMeteo
from ondol_gateway.integrations.sources.price_file import PriceFile
from ondol_gateway.integrations.sources.price_topic import PriceTopic
from ondol_gateway.mqtt.credentials import PRICES
from ondol_gateway.mqtt.identity import BrokerIdentity
from ondol_gateway.site import Site
from ondol_gateway.store.database import Database


def open_feeds(site: Site, database: Database, weather: Weather, prices: Prices, host: str, port: int) -> list[Feed]:
    """The feeds, which fill `weather` and `prices` as they are tended. `host` and `port` are the broker's."""
    feeds: list[Feed] = []
    if site.weather:
        feeds.append(OpenMeteo(site, site.weather.url, weather, database.writer))
    if site.prices.file:
        feeds.append(PriceFile(site, site.prices.file, prices))
    if site.prices.topic:
        identity = BrokerIdentity(site, database.path.parent, PRICES)
        feeds.append(PriceTopic(site, site.prices.topic, prices, identity, host, port))
    if site.influxdb:
        feeds.append(Mirror(site, site.influxdb, database))
    return feeds
