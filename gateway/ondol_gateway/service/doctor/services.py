"""InfluxDB, weather, prices, Home Assistant and notifications.

The running gateway's own account is preferred. Without one, each is tried in a way that stores and sends nothing.
"""

import ssl
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

from ondol_gateway.control.prices import QUARTER
from ondol_gateway.integrations.sources.open_meteo import fetch, request_url
from ondol_gateway.integrations.sources.price_file import read_prices
from ondol_gateway.mqtt.home_assistant_topics import GUEST_LOGIN
from ondol_gateway.service.doctor.broker import reach
from ondol_gateway.service.doctor.context import Check, DoctorContext
from ondol_gateway.site.influxdb import InfluxSettings
from ondol_gateway.site.notify import Target
from ondol_models.errors import InputError


def checks(case: DoctorContext) -> Iterator[Check]:
    """Only for what the site file names."""
    site = case.site
    if influx := site.influxdb:
        advice = "Check that it runs, and the url, bucket and login under [influxdb]. History is sent once it works."
        yield _source(case, "influxdb", advice, lambda: _try_influxdb(influx))
        if (status := case.live.get("sources", {}).get("influxdb", {})).get("refused"):
            message = f"refused {status['refused']} lines: {status['refusal']}"
            yield Check("warning", "influxdb_refuses", "influxdb", message, "Mend that, then raise influxdb.resend.")
    if weather := site.weather:
        advice = "Check this computer's internet connection and weather.url. Heating goes on without a forecast."
        yield _source(case, "weather", advice, lambda: fetch(request_url(site, weather.url), case.now))
    if file := site.prices.file:
        advice = "Put a file with today's prices at prices.file."
        yield _source(case, "prices", advice, lambda: _try_prices(case, Path(file)))
    if site.prices.topic:
        yield _source(case, "prices", "Check that a guest may publish to prices.topic, and does, retained.", None)
    if site.home_assistant:
        yield _home_assistant(case)
    told = case.live.get("notifications", [])
    for index, target in enumerate(site.notify):
        known = index < len(told) and told[index]["target"] == target.label
        yield _notifications(target, told[index]["problem"] if known else None)


def _source(case: DoctorContext, name: str, advice: str, attempt: Callable[[], object] | None) -> Check:
    status = case.live.get("sources", {}).get(name, {"state": "waiting"})
    if status["state"] == "off":
        message = "is in the site file, but the running gateway does not use it"
        return Check("problem", f"{name}_not_loaded", name, message, "Restart the gateway.")
    if cause := status.get("problem") or status.get("error"):
        return Check("problem", f"{name}_failing", name, cause, advice)
    if status["state"] == "ok":
        return Check("ok", name, name, "is up to date")
    if attempt is None:
        return Check("unknown", f"{name}_waiting", name, "no running gateway has any for the present", advice)
    try:
        attempt()
    except InputError as error:
        return Check("problem", f"{name}_failing", name, str(error), advice)
    return Check("ok", name, name, "was tried just now, and works")


def _try_influxdb(settings: InfluxSettings) -> None:
    from ondol_gateway.integrations.influx.writer import InfluxWriter  # slow to import

    with closing(InfluxWriter(settings)) as writer:
        writer.check()


def _try_prices(case: DoctorContext, path: Path) -> None:
    if case.now // QUARTER not in read_prices(path, case.site, case.now):
        raise InputError(f"{path}: has no price for the present time")


def _home_assistant(case: DoctorContext) -> Check:
    subject, connected = "Home Assistant", case.live.get("health", {}).get("home_assistant")
    login = "Give its MQTT integration this broker, and the login from `ondol broker login SITE home_assistant`."
    if "health" not in case.live:
        return Check("unknown", "home_assistant_waiting", subject, "shows the rooms only while the gateway runs")
    if not connected:
        advice = "Restart the gateway. With Mosquitto, first run `ondol broker mosquitto` again and restart that."
        message = "the gateway has no connection to the broker for it"
        return Check("problem", "home_assistant_unannounced", subject, message, advice)
    if not case.site.broker.embedded:
        message = "the rooms are announced; only the broker's log shows whether it reads them"
        return Check("ok", "home_assistant", subject, message)
    if (attempt := case.last_login(GUEST_LOGIN)) is None:
        message = "has not logged in since the gateway started"
        return Check("warning", "home_assistant_absent", subject, message, login)
    if not attempt["admitted"]:
        message = f"its password was refused {case.ago(attempt['time'])}"
        return Check("problem", "home_assistant_login", subject, message, login)
    return Check("ok", "home_assistant", subject, f"logged in {case.ago(attempt['time'])}")


def _notifications(target: Target, problem: str | None) -> Check:
    parts = urlsplit(target.url)
    secure = parts.scheme == "https"
    if problem is None:
        try:
            port = parts.port or (443 if secure else 80)
            reach(parts.hostname or "", port, ssl.create_default_context() if secure else None)
        except OSError as error:
            problem = f"cannot be reached: {error.strerror or error}"
    if problem:
        advice = "Check its url and token under [[notify]], then run `ondol notify test SITE`."
        return Check("problem", "notify_failing", target.label, problem, advice)
    return Check("ok", "notify", target.label, "can be reached; `ondol notify test SITE` sends a message")
