"""``ondol materials`` and ``ondol presets``."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import typer

from ondol.arguments import AsJson
from ondol_models.errors import InputError

_Search = Annotated[str, typer.Argument(help="Show only those that mention all of these words.", show_default=False)]
_Entry = dict[str, Any]
_AIR_AND_FOIL = """\
Air and foil have keys of their own, as what they are worth depends on thickness and place:
  { air = true, thickness_mm = 25 }, with reflective = true if one face is shiny
  { foil = "plain" } or { foil = "bubble" }"""
_LEGEND = """\
λ is the conductivity in W/(m K), ρ the density in kg/m³, c the specific heat in J/(kg K),
and b the effusivity in W s^½/(m² K). The feel is that of a thick piece.
Use one as a layer: { material = "NAME", thickness_mm = 20 }"""


def materials(search: _Search = "", as_json: AsJson = False) -> None:
    """List the materials that a layer can be made of, with their properties and sources."""
    from dataclasses import asdict

    from ondol_models.floor import feel
    from ondol_models.materials import MATERIALS

    if not as_json and {"air", "foil"} & set(_words(search)):
        print(_AIR_AND_FOIL)
        return
    found = []
    for name in _matching("material", search, {name: material.source for name, material in MATERIALS.items()}):
        material = MATERIALS[name]
        effusivity = feel.effusivity(material)
        sensation = feel.SENSATION_NAMES[feel.sensation_class(effusivity)]
        derived = {"effusivity": effusivity, "diffusivity": feel.diffusivity(material), "feels": sensation}
        found.append(asdict(material) | derived)
    print(json.dumps({"materials": found}, indent=2) if as_json else _material_list(found))


def _material_list(found: Sequence[_Entry]) -> str:
    rows = [["Material", "λ", "ρ", "c", "b", "Feels", "Source"]]
    origins: dict[str, int] = {}
    for entry in found:
        origin, _, detail = entry["source"].partition(": ")
        note = f"[{origins.setdefault(origin, len(origins) + 1)}] {detail}"
        if latent := entry["latent"]:
            note += f"; {latent['heat'] / 1000:g} kJ/kg at {latent['onset']:g}–{latent['end']:g} °C"
        figures = [f"{entry[key]:g}" for key in ("conductivity", "density", "specific_heat")]
        rows.append([entry["name"], *figures, f"{entry['effusivity']:.0f}", entry["feels"], note])
    notes = "\n".join(f"[{number}] {origin}" for origin, number in origins.items())
    return "\n\n".join([_columns(rows, "<>>>><<"), notes, _LEGEND, _AIR_AND_FOIL])


def presets(search: _Search = "", as_json: AsJson = False) -> None:
    """List ready-made build-ups, and older floors over basements. Name one to see it in full."""
    from ondol_gateway.site.presets import preset_table
    from ondol_models.floor.old_floors import OLD_FLOORS
    from ondol_models.presets import PRESETS

    descriptions = {name: preset.description for name, preset in PRESETS.items()}
    descriptions |= {name: f"old_floor {floor.description}" for name, floor in OLD_FLOORS.items()}
    exact = "_".join(_words(search))
    names = [exact] if exact in descriptions else _matching("preset", search, descriptions)
    new = [
        {"name": name, "description": preset.description, "source": preset.source, "floor": preset_table(name)}
        for name, preset in PRESETS.items()
        if name in names
    ]
    old = [
        {"name": name, "description": floor.description, "floor_u": floor.floor_u, "effective_u": floor.effective_u}
        for name, floor in OLD_FLOORS.items()
        if name in names
    ]
    if as_json:
        print(json.dumps({"presets": new, "old_floors": old}, indent=2))
    elif len(new) == 1 and not old:
        print(_as_toml(new[0]))
    else:
        print("\n\n".join(show(found) for show, found in ((_preset_list, new), (_old_floor_list, old)) if found))


def _preset_list(found: Sequence[_Entry]) -> str:
    rows = []
    for entry in found:
        layers = ", ".join(f"{layer['material']} {layer['thickness_mm']:g}" for layer in entry["floor"]["layers"])
        spacing = entry["floor"]["pipe"]["spacing_mm"]
        rows += [[entry["name"], entry["description"]], ["", f"  {layers} mm; pipes {spacing:g} mm apart"]]
    return (
        'Build-ups of typical dimensions. In [floors.NAME], write preset = "NAME" and then whatever differs,\n'
        f"such as layers.eps.thickness_mm = 130 or pipe.spacing_mm = 100.\n\n{_columns(rows, '<<')}"
    )


def _old_floor_list(found: Sequence[_Entry]) -> str:
    rows = [["Old floor", "U", "With basement", ""]]
    rows += [[old["name"], f"{old['floor_u']:.2f}", f"{old['effective_u']:.2f}", old["description"]] for old in found]
    return (
        "Older floors over unheated basements, from a study of Norwegian housing; U in W/(m² K).\n"
        f'Write old_floor = "NAME" and below = "basement"; it goes under your layers.\n\n{_columns(rows, "<>><")}'
    )


def _as_toml(entry: _Entry) -> str:
    def written(value: object) -> str:
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{key} = {written(inner)}" for key, inner in value.items()) + " }"
        if isinstance(value, list):
            return "[\n" + "".join(f"  {written(inner)},\n" for inner in value) + "]"
        return f"{value:g}" if isinstance(value, float) else json.dumps(value)

    heading = [f"# {entry['description']}", f'# The same as preset = "{entry["name"]}"', f"[floors.{entry['name']}]"]
    return "\n".join(heading + [f"{key} = {written(value)}" for key, value in entry["floor"].items()])


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


def _matching(what: str, search: str, descriptions: Mapping[str, str]) -> list[str]:
    """The names of the entries in which every word sought begins a word, or is part of the name."""
    sought = _words(search)
    names = [
        name
        for name, text in descriptions.items()
        if all(part in name or any(word.startswith(part) for word in _words(text)) for part in sought)
    ]
    if not names:
        from ondol_gateway.site.fields import unknown

        raise InputError(unknown(what, search, descriptions, f"`ondol {what}s` lists them all"))
    return names


def _columns(rows: Sequence[Sequence[str]], alignments: str) -> str:
    formats = [f"{side}{max(len(row[column]) for row in rows)}" for column, side in enumerate(alignments)]
    return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in rows)


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(materials)
    app.command()(presets)
