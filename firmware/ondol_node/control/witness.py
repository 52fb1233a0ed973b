"""A second witness of the walking surface, for when a sensor lies.

It follows the water's heat through the floor's build-up, which no calibration changes. The surface that the floor guard
goes by, from the probe or else the model, can teach it only that the floor gives up to 15 % less or 20 % more than was
drawn. A site file is never exact, so the witness is silent while the two roughly agree.

- Far warmer: the probe reads low, or the model is wrong. The witness is taken, unless a cool return shows that the loop
  gets less water than it was drawn to.
- Far colder than a probe: the air may read low, which makes the covering seem to hold back more than it does. The air
  is taken to be as warm as explains the probe.

The air is also taken to be warmer than it reads after a jump down, and while it stands still under heating. Without a
floor probe nothing else can check it, and it is never taken to be far under its setpoint.
"""

from ondol_node.control.guards import FLOOR_LAG_S, FROST_OFF, SURFACE_RESISTANCE
from ondol_node.control.window import is_open
from ondol_node.settings import DAY_S, clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.control.zone import Zone
    from ondol_node.fields import Floats
    from ondol_node.planning.outlook import Outlook
    from ondol_node.settings import ZoneSettings

# Places in `Zone.witness`. Temperatures are in °C. First what it has found:
PEAK = 0  # that the surface would reach if the valve shut now, for the guard; UNKNOWN while it is silent
CORE = 1
TOP = 2
DEEP = 3
LAGGING = 4  # copy of the surface
SHORTFALL = 5  # K by which the return was last cooler than that of a sound loop
LAST_AIR = 6
HIDDEN = 7  # K by which the air may be warmer than it reads: since a jump,
UNSEEN = 8  # and since the reading last moved
CROSSED_S = 9  # for `crossing`
GAIN = 10  # on the surface's lead over the air
GAP = 11  # K by which it has lately been warmer than the guard's own surface
LAST_PROBE = 12
# Then the `floor` of the zone's document, as in docs/mqtt.md.
FLOOR = 13
COVER = FLOOR + 9
WATER = FLOOR + 10
EFFECTIVENESS = FLOOR + 11
PROBE = FLOOR + 12
SIZE = FLOOR + 15
UNKNOWN = -100

WARMER_K = 1.0  # than the guard's own surface, up to which the witness is silent
COLDER_K = 0.75
GAP_LAG_S = 1200
LEAST_GAIN = 0.85
MOST_GAIN = 1.2
LARGEST_ERROR = 0.3  # of the lead, that is learned from
LEARNING_S = 6 * 3600
USUAL_SHORTFALL = 0.25  # of the supply's lead over the core, which a sound loop may show
RETURN_SETTLES_S = 600  # after the stroke
START_BELOW_K = 1.0  # the limit: a node may restart over a hot floor
JUMP_K = 1.5  # in five minutes
JUMP_LASTS_S = 7 * DAY_S
QUICK_RISE_K = 0.2  # and more than a floor brings about in that time
UNSEEN_K_PER_S = 1 / 3600  # at full flow
LEAST_LEAD_K = 2.0  # of a heated floor at its limit over the air
LOOSE_SUPPLY_K = 5.0  # a supply that reads no further above the air may have fallen off its pipe


def witness_surface(zone: "Zone", outlook: "Outlook", seconds: int, opening: float) -> None:
    """Move a zone's witness on by an interval, in which the water ran for the share `opening`."""
    witness, settings, probe, supply = zone.witness, zone.settings, zone.floor.value, outlook.supply()
    assert witness and settings
    read, setpoint = zone.air.value, settings.setpoint_at(outlook.node, outlook.time)
    guarded = zone.modelled_surface if probe is None else zone.surface
    if read is None:
        air = warmest = setpoint if probe is None else min(setpoint, probe)
    else:
        warmest = _warmest_air(zone, settings, read, setpoint, seconds, opening)
        air = warmest if probe is None else read
    if probe is None and supply < air + LOOSE_SUPPLY_K:
        supply = max(supply, outlook.node.curve(outlook.outdoor))
    if witness[LAGGING] == UNKNOWN:
        witness[LAGGING] = start = max(min(settings.max_floor - START_BELOW_K, (air + supply) / 2), guarded or air)
        top = start + max(start - air, 0) * witness[COVER] / SURFACE_RESISTANCE
        witness[CORE] = witness[TOP] = witness[DEEP] = top
    if not seconds:
        return
    _conduct(witness, seconds, opening * witness[WATER], supply, air)
    if probe is None:
        lead = (witness[TOP] - air) * SURFACE_RESISTANCE / (SURFACE_RESISTANCE + witness[COVER])
    else:  # as a sound probe would have it, which in a light floor is well ahead of the surface
        lead = sum(witness[PROBE + state] * (witness[CORE + state] - air) for state in range(3))
        lead *= SURFACE_RESISTANCE / (SURFACE_RESISTANCE + settings.covering_resistance) if lead > 0 else 1
    surface = air + lead * witness[GAIN]
    rise = (surface - witness[LAGGING]) * FLOOR_LAG_S / (FLOOR_LAG_S + seconds / 2)
    witness[LAGGING] += (surface - witness[LAGGING]) * seconds / (FLOOR_LAG_S + seconds / 2)

    if zone.water.value is None:
        witness[SHORTFALL] = 0
    elif opening > 0.95 and zone.valve.on and zone.valve.held_s >= settings.stroke_s + RETURN_SETTLES_S:
        drop = (witness[EFFECTIVENESS] + USUAL_SHORTFALL) * max(supply - witness[CORE], 0)
        witness[SHORTFALL] = max(supply - drop - zone.water.value, 0)
    if guarded is None:
        witness[PEAK] = surface - witness[SHORTFALL] + max(rise, 0)
        return
    # A light floor swings by many K in each pulse, so only a gap that lasts counts.
    witness[GAP] += (surface - guarded - witness[GAP]) * seconds / (GAP_LAG_S + seconds)
    gap = clamp(surface - guarded, min(witness[GAP], 0), max(witness[GAP], 0))
    disputed = _dispute(witness, settings.covering_resistance, guarded, gap, probe, warmest - air)
    witness[PEAK] = UNKNOWN if disputed is None else disputed + max(rise, 0)

    # A lie must not be learned: not a frozen probe, a large error, or low air while it has the floor at its limit.
    last, witness[LAST_PROBE] = witness[LAST_PROBE], guarded if probe is None else probe
    if read is None or warmest > read + WARMER_K or lead < LEAST_LEAD_K or witness[LAST_PROBE] == last:
        return
    error = -witness[GAP] / lead
    if -LARGEST_ERROR < error < 0 or (error > 0 and witness[PEAK] < settings.max_floor - 1 and air > setpoint - 2):
        witness[GAIN] = clamp(witness[GAIN] + error * seconds / LEARNING_S, LEAST_GAIN, MOST_GAIN)


def _dispute(
    witness: "Floats", covering: float, guarded: float, gap: float, probe: float | None, air_error: float
) -> float | None:
    """The surface in °C if it may be warmer than `guarded`, given the witness's `gap` and a known `air_error` in K."""
    warmer = gap - witness[SHORTFALL]
    if warmer > WARMER_K:  # by degrees, so that a sound floor just past the margin loses little
        return guarded + min(3 * (warmer - WARMER_K), warmer)
    if probe is None:
        return None
    # Of a change in the air, the probe's surface follows the share 1 - `through`, and the witness 1 - `held`.
    through = SURFACE_RESISTANCE / (SURFACE_RESISTANCE + covering)
    held = SURFACE_RESISTANCE / (SURFACE_RESISTANCE + covering + 1 / witness[WATER])
    air_error = max(air_error - WARMER_K, (-gap - COLDER_K) / max(through - held, 0.1))
    return min(guarded + (1 - through) * air_error, probe) if air_error > 0 else None


def _conduct(witness: "Floats", seconds: int, water: float, supply: float, air: float) -> None:
    """Move the floor's three temperatures on, with `water` W/m²K from the supply to the core."""
    core_holds, top_holds, deep_holds, core_top, core_deep, deep_top, core_down, deep_down, below = witness[FLOOR:COVER]
    core, top, deep = witness[CORE:LAGGING]
    up, steps = 1 / (SURFACE_RESISTANCE + witness[COVER]), seconds // 100 + 1
    step_s = seconds / steps
    # K for 1 W/m² in a step. The conductances in it keep the lightest floor stable.
    core_gain = step_s / max(core_holds, step_s * (water + core_top + core_deep + core_down))
    top_gain = step_s / max(top_holds, step_s * (up + core_top + deep_top))
    deep_gain = step_s / max(deep_holds, step_s * (core_deep + deep_top + deep_down))
    for _ in range(steps):
        lost = core_top * (core - top) + core_deep * (core - deep) + core_down * (core - below)
        core += core_gain * (water * (supply - core) - lost)
        deep += deep_gain * (core_deep * (core - deep) + deep_top * (top - deep) + deep_down * (below - deep))
        top += top_gain * (core_top * (core - top) + deep_top * (deep - top) + up * (air - top))
    witness[CORE], witness[TOP], witness[DEEP] = core, top, deep


def _warmest_air(
    zone: "Zone", settings: "ZoneSettings", air: float, setpoint: float, seconds: int, opening: float
) -> float:
    """How warm a room may be whose air reads so, in °C."""
    witness, highest = zone.witness, settings.max_floor - LEAST_LEAD_K
    assert witness
    last, witness[LAST_AIR] = witness[LAST_AIR], air
    rise = 0 if last == UNKNOWN else witness[LAST_AIR] - last
    hidden = witness[HIDDEN] * (1 - seconds / JUMP_LASTS_S)
    if rise <= -JUMP_K:
        hidden -= rise
    elif rise > QUICK_RISE_K:  # it was airing, or the sensor is mended
        hidden = max(hidden - 3 * rise, 0)
    witness[HIDDEN] = hidden
    # A screed programme takes the floor past its limit, and the air with it.
    content = air >= setpoint and witness[LAGGING] < settings.max_floor + WARMER_K
    witness[UNSEEN] = 0 if rise or content else witness[UNSEEN] + opening * seconds * UNSEEN_K_PER_S
    if air < FROST_OFF or (zone.window and is_open(zone.window)):
        witness[HIDDEN] = witness[UNSEEN] = 0
        return air
    least = air if zone.floor.value is not None else max(air, min(setpoint, highest - 4) - 2)
    return clamp(air + hidden + witness[UNSEEN], least, max(least, highest, witness[LAGGING] - LEAST_LEAD_K))
