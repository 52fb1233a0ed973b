"""What the node expects of the weather and the heat source, with or without a forecast.

The supply probe is believed only after 7 minutes of pumping. In between, the node uses the source's curve plus the
offset that it has learned. An outdoor reading that jumps up is not believed while the forecast contradicts it, and
without a forecast is taken for °F if that explains the jump.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.fields import Floats
    from ondol_node.settings import NodeSettings

MEAN_LAG_S = 86400
CURVE_LAG_S = 3 * 3600  # heat sources follow a damped outdoor temperature
SUPPLY_LIFETIME_S = 3600  # of a supply temperature that is off its usual value
OUTDOOR_JUMP_K = 12  # no weather warms so much between two readings, but a change to °F does
SOURCE_LAG_S = 600  # for a heat source or mixing valve to follow a new demand
SUPPLY_HEADROOM_K = 2.0  # below max_supply, so that the source's own swings do not trip the guard


class NodeWeather:
    """The body of the ``weather`` document: means over equal steps, in °C and W/m²."""

    start: int
    step_s: int
    outdoor: "Floats"
    solar: "Floats"
    diffuse: "Floats | bytes"

    def index(self, time: int) -> int | None:
        """The step that holds this time, if any does."""
        index = (time - self.start) // self.step_s
        return index if 0 <= index < len(self.outdoor) else None


class Advice:
    """The whole manifold's part of the gateway's plan, which begins at the Unix time `start`."""

    def __init__(self, start: int, supply: "Floats") -> None:
        self.start = start
        self._supply = supply

    def supply(self, time: int) -> float | None:
        """The planned supply temperature in °C, if there is one."""
        hour = (time - self.start) // 3600
        return self._supply[hour] if 0 <= hour < len(self._supply) else None


class Outlook:
    """Shared by the zones of a node. Temperatures are in °C; `lead_s` counts from now."""

    def __init__(self, node: "NodeSettings") -> None:
        self.node = node
        self.weather: NodeWeather | None = None
        self.advice: Advice | None = None
        self.ordered: float | None = None  # °C of supply that an installer's order asks for
        self.falling_short = False  # a room is cold with its valve wide open
        self.time: int | None = None
        self.forget()

    def forget(self) -> None:
        """Drop all that the readings have taught."""
        self._source: float | None = None  # °C that the source has reached on its way to what was asked
        self.outdoor = self.mean = self._damped = (self.node.design_outdoor + 15) / 2  # until something is known
        self._known = False  # at the last observation
        self._observed_s = 0
        self._supply_error = self._usual_supply_error = 0.0

    def observe(self, time: int | None, elapsed_s: int, outdoor: float | None, supply: float | None) -> None:
        """Take the readings; `supply` only while water has been passing its probe."""
        asked = self._nominal_supply(0, self._damped)
        self.time = time
        index = self.weather.index(time) if self.weather and time is not None else None
        forecast = self.weather.outdoor[index] if self.weather and index is not None else None
        if outdoor is None:
            outdoor = forecast
        elif self._known and outdoor > self.outdoor + OUTDOOR_JUMP_K:
            if forecast is None:
                celsius = (outdoor - 32) / 1.8
                outdoor = celsius if abs(celsius - self.outdoor) < OUTDOOR_JUMP_K / 2 else outdoor
            elif outdoor > forecast + OUTDOOR_JUMP_K:
                outdoor = forecast
        self._known = outdoor is not None
        if outdoor is not None:
            self.outdoor = outdoor
            self._observed_s = min(self._observed_s + elapsed_s, MEAN_LAG_S)
            self.mean += (outdoor - self.mean) * (elapsed_s + 1) / (self._observed_s + 1)
            self._damped += (outdoor - self._damped) * (elapsed_s + 1) / (min(self._observed_s, CURVE_LAG_S) + 1)
        if self._source is None or not self.node.controls_supply:
            self._source = self._nominal_supply(0, self._damped)
        else:
            self._source += (asked - self._source) * elapsed_s / (SOURCE_LAG_S + elapsed_s / 2)
        if supply is None:
            self._supply_error += (self._usual_supply_error - self._supply_error) * elapsed_s / SUPPLY_LIFETIME_S
        else:
            self._supply_error = supply - self._source
            self._usual_supply_error += (self._supply_error - self._usual_supply_error) * elapsed_s / (MEAN_LAG_S / 2)

    def supply_set(self) -> float | None:
        """The supply temperature to ask for, where that is the node's to choose."""
        return self._nominal_supply(0, self._damped) if self.node.controls_supply else None

    def supply(self, lead_s: int = 0, outdoor: float = 0) -> float:
        """The supply temperature to expect, if the outdoor temperature goes to the one given."""
        damped = self._damped + (outdoor - self._damped) * lead_s / (lead_s + CURVE_LAG_S)
        passing = (self._supply_error - self._usual_supply_error) * SUPPLY_LIFETIME_S / (SUPPLY_LIFETIME_S + 2 * lead_s)
        nominal = self._nominal_supply(lead_s, damped) if lead_s or self._source is None else self._source
        return nominal + self._usual_supply_error + passing

    def _nominal_supply(self, lead_s: int, outdoor: float) -> float:
        node = self.node
        if not node.controls_supply:
            return node.curve(outdoor)
        if self.ordered:
            return self.ordered
        planned = self.advice.supply(self.time + lead_s) if self.advice and self.time is not None else None
        if planned is None or self.falling_short:  # an old plan must not keep a room cold
            planned = max(planned or 0, node.curve(outdoor))
        return min(planned, node.max_supply - SUPPLY_HEADROOM_K)
