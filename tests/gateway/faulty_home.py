"""The built-in house under plain proportional thermostats, as the rows that detectors are fed."""

from importlib.resources import files

from ondol_gateway.findings.rows import Row, ZoneRow
from ondol_gateway.findings.watch import Watch
from ondol_gateway.site import parse_site
from ondol_hil.house.house import House
from ondol_hil.weather import generated

JANUARY, MARCH = 1_736_121_600, 1_741_564_800
DEMO = files("ondol_hil").joinpath("demo.toml").read_text(encoding="utf-8")
LOOP_CODES = {"no_flow", "low_flow", "stuck_open", "swapped_loops"}


def record(hours, events=None, *, seed=1, start=JANUARY, text=DEMO, insulation=None, household=None, lies=()):
    """The site and its rows. `events` maps an hour to a function that is then given the house.

    `lies` has (from hour, to hour, Lie).
    """
    site = parse_site(text, "site.toml")
    house = House(site, generated(site, seed), start, None, seed, insulation=insulation, household=household)
    wanted = {name: zone.setpoint for name, zone in site.zones.items()}
    rows, duties, valves = [], {}, dict.fromkeys(wanted, 0.0)
    reading = house.read()
    forecast = reading["forecast"]
    for step in range(hours * 12):
        if step % 12 == 0 and step // 12 in (events or {}):
            events[step // 12](house)
        before = dict(valves)
        for index, (name, setpoint) in enumerate(wanted.items()):
            phase = (step + 5 * index) % 13
            if phase == 0 or not step:
                duties[name] = 0.4 + 0.8 * (setpoint - reading["zones"][name]["air"])
            valves[name] = float(phase + 0.5 < 13 * duties[name])
        held = any(valves[name] and before[name] for name in wanted)
        pumps, flow = [float(held or (minute > 2 and any(valves.values()))) for minute in range(5)], 0.0
        for pump in pumps:
            house.command({"valves": valves, "pump": pump})
            reading = house.read()
            forecast = reading.get("forecast", forecast)
            for begins, ends, lie in lies:
                if begins <= step / 12 < ends:
                    lie.apply(reading)
            flow += reading["flow"] / 5
        zones = [
            ZoneRow(zone["air"], zone["floor"], zone["return"], wanted[name], valves[name])
            for name, zone in reading["zones"].items()
        ]
        shared = (reading["supply"], flow, sum(pumps) / 5, reading["outdoor"], reading["solar"])
        rows.append(Row(reading["time"], 300, *shared, False, zones, forecast=forecast["outdoor"][0]))
    return site, rows


def without(rows, *roles):
    """The same rows from a home that lacks some of `floor`, `return_` and `flow`."""
    gone = dict.fromkeys(set(roles) - {"flow"})
    return [
        row._replace(flow=None if "flow" in roles else row.flow, zones=[zone._replace(**gone) for zone in row.zones])
        for row in rows
    ]


def diagnose(site, rows, codes=LOOP_CODES):
    """Every [code, zone, hour raised, hour cleared], and the watch."""
    watch, found, standing = Watch(site), [], {}
    for row in rows:
        watch.feed("node1", row)
        hour = (row.time - rows[0].time + 300) / 3600
        named = {(v.rule.code, v.zone) for v in watch.verdicts() if v.message and v.rule.code in codes}
        for key in named - set(standing):
            standing[key] = [*key, hour, None]
            found.append(standing[key])
        for key in set(standing) - named:
            standing.pop(key)[3] = hour
    return found, watch
