"""What the hours ahead hold for one room: its weather, and the band that its people have asked for."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.planning.model import Model
    from ondol_node.planning.outlook import Outlook
    from ondol_node.settings import NodeSettings, ZoneSettings

ERROR_LIFETIME_S = 6 * 3600  # of the gap between the outdoor probe and what was expected
FORECAST_SUN_DOUBT = 0.5  # the share by which the sun may well be stronger than forecast
USUAL_SUN_DOUBT = 1.0  # and than usual
RECOVERY_K_PER_S = 0.12 / 3600  # as slowly as a heavy house warms up on its heating curve


def weather_at(
    outlook: "Outlook", model: "Model", lead_s: int, error: float | None = None
) -> "tuple[int, float, float]":
    """The hour of the UTC day, the sun that enters in W/m² and the outdoor temperature.

    A caller with many leads saves time by passing the `outdoor_error`.
    """
    if outlook.time is None:
        return 0, 0, outlook.outdoor  # with no clock, every hour is taken for a night's
    hour, sun, outdoor = _expected(outlook, model, outlook.time + lead_s)
    if error is None:
        error = outdoor_error(outlook, model)
    return hour, sun, outdoor + error * ERROR_LIFETIME_S / (ERROR_LIFETIME_S + max(lead_s, 0))


def outdoor_error(outlook: "Outlook", model: "Model") -> float:
    """How much warmer it is outdoors than was expected, in K."""
    return 0 if outlook.time is None else outlook.outdoor - _expected(outlook, model, outlook.time)[2]


def sun_doubt(outlook: "Outlook", lead_s: int) -> float:
    """The share by which the sun may well be stronger than `weather_at` says."""
    forecast = outlook.weather and outlook.time is not None and outlook.weather.index(outlook.time + lead_s) is not None
    return FORECAST_SUN_DOUBT if forecast else USUAL_SUN_DOUBT


def _expected(outlook: "Outlook", model: "Model", time: int) -> "tuple[int, float, float]":
    hour, weather = time // 3600 % 24, outlook.weather
    index = weather.index(time) if weather else None
    if weather and index is not None:
        return hour, model.sun(hour, weather.solar[index], weather.diffuse[index]), weather.outdoor[index]
    sun, swing = model.usual(hour)
    return hour, sun, outlook.mean + swing


def band_at(settings: "ZoneSettings", node: "NodeSettings", time: int | None) -> "tuple[float, float, float | None]":
    """What a plan must reach by this time: the least and the most air temperature, and the least floor one."""
    low = settings.setpoint_at(node, None if time is None else time - 1)
    if time is not None and (settings.periods or settings.overrides):
        low = max(low, settings.setpoint_at(node, time + 1799))  # plans look in on the half hours only
    if settings.min_floor is None or low < settings.setpoint:
        return low, max(low, settings.setpoint), None
    return low, max(low, settings.max_air - 0.5), settings.min_floor


def recovery_at(settings: "ZoneSettings", node: "NodeSettings", time: int) -> float:
    """The least air temperature at this time from which the room is warm again when its overrides end."""
    least = 0.0
    for index in range(1, len(settings.overrides), 3):
        end = settings.overrides[index] * 60
        if end > time:
            least = max(least, settings.setpoint_at(node, end) - (end - time) * RECOVERY_K_PER_S)
    return least
