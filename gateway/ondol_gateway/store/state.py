"""Small things that outlive a restart: choices, prices, the last forecast, published topics. Each write commits."""

from collections.abc import Iterable, Mapping
from sqlite3 import Connection


def load_choices(db: Connection) -> dict[str, str]:
    """Each zone's choices as JSON, also of zones that the site file no longer has."""
    return dict(db.execute("SELECT zone, chosen FROM choices"))


def save_choices(db: Connection, chosen: Mapping[str, str]) -> None:
    """Replace these zones' choices."""
    with db:
        db.executemany("REPLACE INTO choices VALUES (?, ?)", chosen.items())


def rooms_off(db: Connection) -> set[str]:
    """The zones that have been turned off."""
    return {zone for (zone,) in db.execute("SELECT zone FROM choices WHERE json_extract(chosen, '$.off')")}


def load_prices(db: Connection, currency: str, first: int, last: int) -> list[tuple[int, float]]:
    """The start and the price per kWh of each quarter of an hour that starts from `first` to `last`."""
    query = "SELECT start, price FROM prices WHERE start BETWEEN ? AND ? AND currency = ?"
    return db.execute(query, (first, last, currency)).fetchall()


def save_prices(db: Connection, currency: str, prices: Iterable[tuple[int, float]]) -> None:
    """Store rows like those of `load_prices`."""
    with db:
        rows = ((*row, currency) for row in prices)
        db.executemany("INSERT OR REPLACE INTO prices (start, price, currency) VALUES (?, ?, ?)", rows)


def load_forecast(db: Connection, place: str) -> tuple[int, str] | None:
    """When the last forecast was fetched, and its JSON, if it is for this place."""
    return next(db.execute("SELECT fetched, forecast FROM last_forecast WHERE place = ?", (place,)), None)


def save_forecast(db: Connection, place: str, fetched: int, forecast: str) -> None:
    """Replace the last forecast."""
    with db:
        db.execute("INSERT OR REPLACE INTO last_forecast VALUES (1, ?, ?, ?)", (place, fetched, forecast))


def load_topics(db: Connection) -> dict[str, int | None]:
    """The topics published for Home Assistant, each with the time at which it went out of use."""
    return dict(db.execute("SELECT topic, dropped FROM announced"))


def save_topics(db: Connection, topics: Mapping[str, int | None]) -> None:
    """Replace all of them."""
    with db:
        db.execute("DELETE FROM announced")
        db.executemany("INSERT INTO announced VALUES (?, ?)", topics.items())
