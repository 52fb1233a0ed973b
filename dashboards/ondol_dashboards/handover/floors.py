"""Each build-up in use, with its verdicts on the design day."""

from collections.abc import Iterator

from ondol_dashboards import reports as kit
from ondol_dashboards.reports import floor_figures
from ondol_dashboards.reports.floor_page import floor_in_brief
from ondol_gateway.site import Site
from ondol_models.errors import InputError
from ondol_models.floor.assessment import Assessment, FloorConditions, assess, usual_return
from ondol_models.floor.assessment_verdicts import judge


def floor_sections(site: Site) -> Iterator[tuple[kit.VerdictBox, kit.Block]]:
    """A verdict in brief and a section, for each group of rooms that share a floor and a surface limit."""
    groups: dict[tuple[str, float], list[str]] = {}
    for name, room in site.zones.items():
        groups.setdefault((room.floor, room.max_floor), []).append(name)
    for (floor, _), names in groups.items():
        buildup, hardest = site.buildup(floor), max(names, key=lambda name: _need(site, name))
        blocks: list[kit.Block | str]
        try:
            result = assess(buildup, _design_day(site, hardest))
        except InputError as error:
            verdict = kit.VerdictBox("warn", f"Floor {floor}", f"The design day cannot be worked out: {error}.")
            blocks = [floor_figures.describe_buildup(buildup), kit.verdicts([verdict])]
        else:
            given = result.conditions
            point = f"water {given.supply:g}/{given.return_:g} °C, air {given.air:g} °C, {given.outdoor:g} °C outdoors"
            blocks = [f"Calculated for {hardest}: {point}.", *floor_in_brief(result)]
            verdict = _in_brief(floor, result)
        yield verdict, kit.section(f"Floor: {floor}", kit.note(f"In {', '.join(names)}."), *blocks)


def _in_brief(floor: str, result: Assessment) -> kit.VerdictBox:
    judged = judge(result)
    failed = [f"Fails: {v.title.lower()}. {v.detail}" for v in judged if v.status == "fail"]
    doubted = [v.title.lower() for v in judged if v.status == "caution"]
    lines = [*failed, f"Caution: {'; '.join(doubted)}."] if doubted else failed
    tone: kit.Tone = "bad" if failed else "warn" if doubted else "good"
    return kit.VerdictBox(tone, f"Floor {floor}", " ".join(lines) or "Meets every criterion.")


def _need(site: Site, name: str) -> tuple[float, float]:
    """The design day's load in W/m², or 0 if it is not stated, and the setpoint."""
    room = site.zones[name]
    return (room.design_heat_loss or 0) * (room.setpoint - site.source.design_outdoor) / room.area, room.setpoint


def _design_day(site: Site, name: str) -> FloorConditions:
    (load, air), supply = _need(site, name), site.source.design_supply
    back = usual_return(supply, air)
    limit = site.zones[name].max_floor
    return FloorConditions(
        supply, back, air, site.source.design_outdoor, max_surface=limit, load=round(load) if load >= 1 else None
    )
