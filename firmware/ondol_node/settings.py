"""The settings of a node and of a zone, as `ondol_node.documents.settings` packs them."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

MOST_ZONES = 12
DAY_S = 86400
OFF_SETPOINT = 7.0
AIR_CUT_OFF_K = 1.5  # above the highest setpoint
THURSDAY = 3  # the weekday of 1 January 1970, counted from Monday


def clamp(value: float, low: float, high: float) -> float:
    """The nearest value from low to high."""
    return low if value < low else high if value > high else value


class NodeSettings:
    """What holds for a whole manifold. Temperatures are in °C."""

    zones: list[str]
    max_supply: float
    design_outdoor: float
    design_supply: float
    controls_supply: bool
    min_open_loops: int
    offsets: "array[int]"  # pairs of Unix minute and offset from UTC in s, which fit 32 bits

    def curve(self, outdoor: float) -> float:
        """The supply temperature that the heat source's own curve gives."""
        share = clamp((20 - outdoor) / (20 - self.design_outdoor), 0, 1)
        return 22 + (self.design_supply - 22) * share

    def minute_of_week(self, time: int) -> int:
        """Local minutes since Monday 00:00."""
        offsets, minute, index = self.offsets, time // 60, 0
        while index + 2 < len(offsets) and offsets[index + 2] <= minute:
            index += 2
        return (minute + offsets[index + 1] // 60 + THURSDAY * 1440) % (7 * 1440)


class ZoneSettings:
    """What one room's people and its installer have asked for. Temperatures are in °C."""

    setpoint: float
    max_floor: float
    min_floor: float | None
    max_air: float
    usual_cut_off: float
    covering_resistance: float  # m²K/W
    stroke_s: int
    loops: int
    off: bool
    periods: "array[int]"  # weekday mask, start minute, length in minutes, setpoint in 0.01 K
    overrides: "array[int]"  # from and until in Unix minutes, setpoint in 0.01 K

    def cut_off(self, time: int | None) -> float:
        """The air temperature above which the room gets no heat, whatever a model says."""
        cut_off, overrides = self.usual_cut_off, self.overrides
        if overrides and time is not None:
            for index in range(0, len(overrides), 3):
                if time // 60 < overrides[index + 1]:
                    cut_off = max(cut_off, overrides[index + 2] / 100 + AIR_CUT_OFF_K)
        return cut_off

    def setpoint_at(self, node: NodeSettings, time: int | None) -> float:
        """An override's setpoint, or else the scheduled one; without a clock, the daytime one."""
        periods, overrides = self.periods, self.overrides
        if overrides and time is not None:
            for index in range(0, len(overrides), 3):
                if overrides[index] <= time // 60 < overrides[index + 1]:
                    return overrides[index + 2] / 100
        if self.off:
            return OFF_SETPOINT
        if time is None or not periods:
            return self.setpoint
        today, minute = divmod(node.minute_of_week(time), 1440)
        for index in range(0, len(periods), 4):
            into, day = minute - periods[index + 1], today
            if into < 0:
                into, day = into + 1440, (today - 1) % 7
            if into < periods[index + 2] and periods[index] >> day & 1:
                return periods[index + 3] / 100
        return self.setpoint
