"""One room: from its readings to the state of its valve."""

from array import array

from ondol_node.control.guards import ZoneGuard, surface_temperature
from ondol_node.control.pulses import EXERCISE_AFTER_S, Actuator, Pulses
from ondol_node.control.sensors import Sensor, lost_roles
from ondol_node.control.window import misleads, pauses_heating, shut_window, watch_window
from ondol_node.fields import clamp
from ondol_node.heap import intern, settle
from ondol_node.planning.estimator import Estimator

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ondol_node.board import Board
    from ondol_node.fields import Body
    from ondol_node.planning.advice import ZoneAdvice
    from ondol_node.planning.model import Model
    from ondol_node.planning.outlook import Outlook
    from ondol_node.settings import ZoneSettings

FRESH_S = 300  # an older reading has been learned from already
SHORT_K = 0.6


class Zone:
    """Does nothing until it has settings, and makes do with a proportional rule until it has a model."""

    def __init__(self, name: str) -> None:
        self.output = intern("valve/" + name)
        self.air, self.floor, self.water = Sensor("air", name), Sensor("floor", name), Sensor("return", name)
        self.settings: ZoneSettings | None = None
        self.advice: ZoneAdvice | None = None
        self.valve = Actuator()
        self.wish = self.barred = False  # for the valve to be open; by a guard
        self.surface: float | None = None
        self.reason = "starting"
        self.changed = True  # something has arrived that calls for a new plan at once
        self.falling_short = False
        self._model: Model | None = None
        self._state: Estimator | None = None
        self._blocks = array("f")  # the last plan, from which the next one starts
        self._until: int | None = None
        self._pulses = Pulses()
        self._guard = ZoneGuard()
        self._window = shut_window()
        self.cut_off = 0.0  # °C of air
        self._duty = 0.0
        self._intent = "starting"
        self._flow = 0.0  # share of full flow in the last step
        # Sums are whole numbers, which take no heap.
        self._unestimated_ms = 0  # of full flow since the last estimate
        self._on_s = self._flow_ms = self._energy = 0  # since the last report; J/m²

    def set_settings(self, settings: "ZoneSettings") -> None:
        """Act on new settings from the next step."""
        self.settings, self.advice, self.changed = settings, None, True
        self._pulses.allow_start()

    def set_model(self, model: "Model") -> None:
        """Change the model, keeping what is known of the stored heat where the states are the same."""
        if self._state and self._state.model.size == model.size:
            self._state.adopt(model)
        else:
            self._state = None
        self._model, self.changed = model, True

    def sense(self, board: "Board", elapsed_s: int, pump_ran: bool) -> None:
        """Read the sensors, and account for the step that has just ended."""
        self.air.update(board, elapsed_s)
        self.floor.update(board, elapsed_s)
        self.water.update(board, elapsed_s)
        valve = self.valve
        if self.settings:
            valve.advance(elapsed_s, self.settings.stroke_s)
        self._flow = valve.opening if pump_ran else 0
        if valve.on:
            self._on_s += elapsed_s
        if self._flow:
            flow_ms = round(self._flow * (1000 * elapsed_s))
            self._flow_ms += flow_ms
            self._unestimated_ms += flow_ms

    def estimate(self, seconds: int, outlook: "Outlook") -> None:
        """Bring the estimate up to date after so many seconds."""
        flow_ms, self._unestimated_ms = self._unestimated_ms, 0
        state, window = self._state, self._window
        if self.settings and seconds:
            paused = pauses_heating(window)
            watch_window(window, seconds, self.air.value, outlook.outdoor, self.settings.setpoint)
            if paused and not pauses_heating(window):
                self.changed = True
        if state and seconds:
            hour, sun, _ = outlook.at(state.model, -seconds // 2, 0)
            heat = state.water_heat(seconds, flow_ms / (1000 * seconds), outlook.supply()) if flow_ms else 0
            state.predict(seconds, heat, hour, sun, outlook.outdoor)
            self._energy += round(heat * seconds)
            air, floor = self.air, self.floor
            # Airing passes, and what the model made of it would overheat the room afterwards.
            trusted = not misleads(window)
            state.correct(
                seconds,
                air.value if trusted and air.age_s < FRESH_S else None,
                floor.value if trusted and floor.age_s < FRESH_S else None,
            )

    def plan(self, outlook: "Outlook") -> "Iterator[None]":
        """Choose the share of full flow to aim for until the next plan."""
        self.changed = self.falling_short = False
        settings, air, floor = self.settings, self.air.value, self.floor.value
        if not settings:
            return
        setpoint = settings.setpoint_at(outlook.node, outlook.time)
        self.cut_off = settings.cut_off(outlook.time)
        from ondol_node.planning.lookahead import blind_duty, look_ahead

        if self._model and not self._state:
            assumed = air if air is not None else setpoint if floor is None else min(setpoint, floor)
            self._state = Estimator(self._model, assumed, floor, outlook.outdoor)
        state = self._state
        if air is None and (floor is None or not state):
            self._duty, self._intent = blind_duty(self._model, setpoint, outlook), "no_sensor"
        elif state:
            full = max(state.model.water * (outlook.supply() - state.core), 1)
            heat, saturated, self._intent, self._until = yield from look_ahead(
                state, self._pulses.owed_s * full, settings, outlook, self.advice, self._blocks
            )
            settle()
            self._duty = 1 if saturated else min(heat / full, 1)
            self.falling_short = saturated and state.air < setpoint - SHORT_K
        else:
            self.make_do(outlook)

    def make_do(self, outlook: "Outlook") -> None:
        """Instead of a plan, a proportional rule."""
        if self.settings and self.air.value is not None:
            setpoint = self.settings.setpoint_at(outlook.node, outlook.time)
            self._duty = clamp(0.6 * (setpoint - self.air.value) + 0.01 * (setpoint - outlook.outdoor), 0, 1)
            self._intent = "holding" if self._duty else "warm_enough"

    def act(
        self, elapsed_s: int, supply_blocked: bool, max_floor: float | None = None, cut_off: float | None = None
    ) -> str | None:
        """Decide the `wish` for the valve, and return what overruled it. Limits in °C replace the room's own."""
        settings = self.settings
        if not settings:
            return None
        air, floor = self.air.value, self.floor.value
        if floor is not None:
            self.surface = surface_temperature(floor, air, settings.covering_resistance)
        else:
            self.surface = self._state.surface if self._state else None
        on = self._pulses.decide(self._duty, self._flow, elapsed_s, self.valve, settings.stroke_s)
        if self.reason == "minimum_flow" and self.valve.held_s >= settings.stroke_s and self._duty < 1:
            on = self._pulses.owed_s > 0  # a pulse that it did not ask for is not its own to finish
        max_floor, cut_off = max_floor or settings.max_floor, cut_off or self.cut_off
        overruled = self._guard.check(max_floor, cut_off, elapsed_s, air, self.surface)
        if supply_blocked:
            overruled = "supply_limit"
        elif not overruled and pauses_heating(self._window):
            overruled = "window_open"
        self.barred = overruled is not None
        if self.valve.unused_s >= EXERCISE_AFTER_S and (overruled == "air_limit" or not (overruled or self._duty)):
            self.wish, self.reason = True, "exercising"  # the source is not asked for heat, so a warm room may too
        elif overruled and (on or self._duty or overruled != "air_limit"):
            self.wish, self.reason = overruled == "frost", overruled
        else:
            self.wish, self.reason = on, self._intent
        return overruled

    def surplus(self) -> float:
        """How ill this room could take heat that it has not asked for, in K. Starting its valve counts too."""
        if not self.settings or self.air.value is None:
            return 10
        credit = 0.5 if self.valve.on else 0 if self._pulses.rested() else -2
        return self.air.value - self.settings.setpoint - self._duty - credit

    def report(self, span_s: int, outlook: "Outlook") -> "Body":
        """The means over the span since `start_span`, or with a span of 0 the present values."""
        state, settings = self._state, self.settings
        if span_s:
            valve, opening, heat = self._on_s / span_s, self._flow_ms / (1000 * span_s), self._energy / span_s
        else:
            valve, opening = float(self.valve.on), self._flow
            heat = opening * state.model.water * (outlook.supply() - state.core) if state else 0
        air, floor, water = self.air, self.floor, self.water
        return {
            "air": air.value,
            "floor": floor.value,
            "return": water.value,
            "valve": round(valve, 3),
            "opening": round(opening, 3),
            "heat": round(heat, 1) if state else None,
            "surface": None if self.surface is None else round(self.surface, 2),
            "setpoint": settings.setpoint_at(outlook.node, outlook.time) if settings else None,
            "reason": self.reason,
            "until": self._until if self.reason == "preheating" else None,
            "lost": lost_roles((air, floor, water)),
            "rejected": air.rejected + floor.rejected + water.rejected,
        }

    def start_span(self) -> None:
        """Begin the next report's span."""
        self._on_s = self._flow_ms = self._energy = 0
        self.air.rejected = self.floor.rejected = self.water.rejected = 0
