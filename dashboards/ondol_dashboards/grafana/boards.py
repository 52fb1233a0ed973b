"""The three dashboards. No name from a site file is written into them: homes and rooms are variables."""

from ondol_dashboards.grafana.panels import Json, chart, dashboard, figure, link, matches, query, table, variable

_SITE = matches("site")
_ROOMS = f"{_SITE} AND {matches('zone')}"
_SITES = 'SHOW TAG VALUES FROM "ondol_site" WITH KEY = "site"'
_ONE_HOME = (
    variable("site", "Home", _SITES, many=False),
    variable("zone", "Room", f'SHOW TAG VALUES FROM "ondol_zone" WITH KEY = "zone" WHERE {_SITE}', many=True),
)
_VERDICTS = (
    ("Nothing heard", "text"),
    ("All is well", "green"),
    ("Worth a look", "blue"),
    ("Needs attention", "orange"),
    ("Act now", "red"),
)
_LEVELS = [
    {
        "type": "value",
        "options": {str(level): {"text": text, "color": colour} for level, (text, colour) in enumerate(_VERDICTS, -1)},
    }
]
_CELSIUS: Json = {"unit": "celsius", "decimals": 1}
_KELVIN = "suffix: K"
_ESTIMATED = "Estimated by each room's model, not metered."


def _over_time(select: str, measurement: str, where: str, tag: str, label: str = "") -> Json:
    return query(
        f'SELECT {select} FROM "ondol_{measurement}" WHERE {where} AND $timeFilter'
        f' GROUP BY time($__interval), "{tag}" fill(null)',
        f"$tag_{tag} {label}".strip(),
    )


def _rooms(field: str, label: str = "") -> Json:
    return _over_time(f'mean("{field}")', "zone", _ROOMS, "zone", label)


def _nodes(field: str, label: str = "") -> Json:
    return _over_time(f'mean("{field}")', "manifold", _SITE, "node", label)


def _daily_heat(where: str, tag: str, timezone: str) -> Json:
    return query(
        f'SELECT sum("energy") FROM "ondol_zone" WHERE {where} AND $timeFilter'
        f" GROUP BY time(1d), \"{tag}\" fill(null) tz('{timezone}')",
        f"$tag_{tag}",
    )


def _open_findings(*first_columns: str) -> Json:
    columns = ", ".join([*first_columns, '"severity" AS "Severity"', '"zone" AS "Room"', '"message" AS "Finding"'])
    return table(
        "Open findings",
        "Each with the time it was raised, whatever the time range. Empty when all is well.",
        f'SELECT {columns} FROM "ondol_finding" WHERE {_SITE} AND "open" = 1 ORDER BY time DESC LIMIT 500',
        timed=True,
    )


def _homeowner(timezone: str) -> Json:
    def latest(field: str, measurement: str) -> Json:
        return query(f'SELECT last("{field}") FROM "ondol_{measurement}" WHERE {_SITE} AND $timeFilter')

    recent_rooms = f'FROM "ondol_zone" WHERE {_ROOMS} AND $timeFilter GROUP BY "zone"'
    airs = query(f'SELECT last("air") {recent_rooms}', "$tag_zone")
    doing = table(
        "What each room is doing",
        "From the last half hour.",
        'SELECT last("air") AS "Air", last("setpoint") AS "Setpoint", last("surface") AS "Floor surface",'
        f' last("reason") AS "Doing" {recent_rooms}',
        width=12,
        **_CELSIUS,
    )
    verdict = figure(
        "The home", "By its most serious open finding.", latest("level", "site"), width=6, mappings=_LEVELS
    )
    panels = [
        verdict,
        figure("Rooms", "Air temperature.", airs, width=14, **_CELSIUS),
        figure("Outdoors", "From the outdoor probe.", latest("outdoor", "manifold"), width=4, **_CELSIUS),
        _open_findings() | {"gridPos": doing["gridPos"]},
        doing | {"timeFrom": verdict["timeFrom"], "hideTimeOverride": True},
        chart("Room temperatures", "With their setpoints.", "celsius", _rooms("air"), _rooms("setpoint", "setpoint")),
        chart("Floor surfaces", "Estimated: what bare feet meet.", "celsius", _rooms("surface")),
        chart("Heat per day", _ESTIMATED, "kwatth", _daily_heat(_ROOMS, "zone", timezone), style="bars"),
        chart("Outdoor temperature", "From the outdoor probe.", "celsius", _nodes("outdoor")),
    ]
    return dashboard("Homeowner", "Whether the home is well, its rooms and its heat.", "7d", _ONE_HOME, panels)


def _installer() -> Json:
    water = (_nodes("supply", "supply"), _rooms("return", "return"))
    faults = (
        _over_time('sum("rejected")', "zone", _ROOMS, "zone", "rejected"),
        _over_time('max("lost")', "zone", _ROOMS, "zone", "lost"),
    )
    losses = query(f'SELECT "heat_loss" FROM "ondol_model" WHERE {_ROOMS} AND $timeFilter GROUP BY "zone"', "$tag_zone")
    panels = [
        _open_findings('"code" AS "Code"'),
        chart("Supply and returns", "A return near the room's temperature means little flow.", "celsius", *water),
        chart("Valves", "The share of the time for which each was powered.", "percentunit", _rooms("valve")),
        chart("Flow", "Empty without a flow meter.", "flowlpm", _nodes("flow")),
        chart("Pump", "The share of the time for which it ran.", "percentunit", _nodes("pump")),
        chart("Air minus setpoint", "Below zero is too cold.", _KELVIN, _rooms("error")),
        chart("Floor probes", "Empty for rooms without one.", "celsius", _rooms("floor")),
        chart("Heat", _ESTIMATED, "Wm2", _rooms("heat")),
        chart("Sensor trouble", "Readings rejected, and probes lost.", "none", *faults),
        chart("Heat loss", "Of every model made in this time range.", "suffix: W/K", losses, style="points"),
        table(
            "Latest calibrations",
            "Errors are on data that the fit did not see. Empty for the first two days.",
            'SELECT "heat_loss" AS "Heat loss (W/K)", "rmse" AS "Error (K)", "prior_rmse" AS "Error before (K)",'
            f' "adopted" AS "Adopted" FROM "ondol_model" WHERE {_ROOMS} AND "origin" = \'calibration\''
            ' GROUP BY "zone" ORDER BY time DESC LIMIT 1',
            width=12,
            timed=True,
        ),
        table(
            "Nodes",
            "Each one's last sample in this time range.",
            f'SELECT last("alarms") AS "Alarms" FROM "ondol_manifold" WHERE {_SITE} AND $timeFilter GROUP BY "node"',
            width=8,
            timed=True,
        ),
        table(
            "Findings raised",
            "In this time range, cleared or not.",
            'SELECT "code" AS "Code", "zone" AS "Room", "open" AS "Open", "message" AS "Finding"'
            f' FROM "ondol_finding" WHERE {_SITE} AND $timeFilter ORDER BY time DESC LIMIT 500',
            width=16,
            timed=True,
        ),
    ]
    return dashboard("Installer", "Water, valves, sensors and models of one home.", "7d", _ONE_HOME, panels)


def _fleet(timezone: str) -> Json:
    home = link("Open this home", url="/d/ondol-installer?var-site=${__data.fields.site:percentencode}")
    levels = query(f'SELECT last("level") FROM "ondol_site" WHERE {_SITE} AND $timeFilter GROUP BY "site"', "$tag_site")
    panels = [
        figure("State", "Of each home heard in the last half hour.", levels, width=24, mappings=_LEVELS),
        table(
            "Homes",
            "Whatever the time range, so that a silent home stays listed.",
            'SELECT "name" AS "Name", "seen" * 1000 AS "Gateway heard", "sampled" * 1000 AS "Last sample"'
            f' FROM "ondol_site" WHERE {_SITE} GROUP BY "site" ORDER BY time DESC LIMIT 1',
            unit="dateTimeFromNow",
            links=[home],
        ),
        _open_findings('"site" AS "Home"', '"code" AS "Code"'),
        chart("Coldest room", "Air minus setpoint.", _KELVIN, _over_time('min("error")', "zone", _SITE, "site")),
        chart("Supply", "The hottest manifold.", "celsius", _over_time('max("supply")', "manifold", _SITE, "site")),
        chart("Heat per day", _ESTIMATED, "kwatth", _daily_heat(_SITE, "site", timezone), style="bars"),
        chart("Findings", "How many were open.", "none", _over_time('max("findings")', "site", _SITE, "site")),
    ]
    homes = [variable("site", "Homes", _SITES, many=True)]
    return dashboard("Fleet", "Every home that writes to this InfluxDB.", "7d", homes, panels)


def dashboards(timezone: str) -> list[Json]:
    """Homeowner, installer and fleet. Days begin at midnight in `timezone`, an IANA name as a site file checks it."""
    return [_homeowner(timezone), _installer(), _fleet(timezone)]
