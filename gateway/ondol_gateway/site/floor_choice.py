"""A build-up from a few words: a floor of the file, a preset, or changes such as ``covering=tile,insulation+30``."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast, get_args

from ondol_gateway.site.fields import FieldError, known_word, quoted, unknown
from ondol_gateway.site.floors import MAX_LAYERS
from ondol_models.buildup import Below, BuildUp, Foil, Layer
from ondol_models.errors import InputError
from ondol_models.floor.foil import foil_layer
from ondol_models.materials import MATERIALS
from ondol_models.presets import PRESETS

COVERINGS = {
    "tile": "tile:10",
    "marble": "marble:20",
    "granite": "granite:20",
    "slate": "slate:15",
    "limestone": "limestone:20",
    "oak": "oak:14",
    "pine": "pine:20",
    "laminate": "laminate:8+underlay:2",
    "vinyl": "vinyl:3",
    "linoleum": "linoleum:2.5",
    "carpet": "carpet:6+underlay:4",
    "cork_tile": "cork_tile:4",
}
_UNDER_COVERING = re.compile(r"underlay|adhesive|felt|cork", re.IGNORECASE)
_NO_COVERING = re.compile(r"screed|concrete|gypsum_fibre|pcm_board|chipboard|osb", re.IGNORECASE)
_INSULATING = 0.1  # W/(m K)
_MILLIMETRES = r"(\d+(?:\.\d+)?)\s*(?:mm)?"
_LONGEST = 300  # characters
_EXAMPLES = "a change looks like covering=tile, insulation+30, screed=50, spacing=100 or foil=bubble"


def choose_floor(text: str, floors: Mapping[str, BuildUp], base: BuildUp | None = None) -> BuildUp:
    """A floor's or preset's name, then any changes, all parted by commas. Without a name, ``base`` is changed."""
    known = {name: preset.buildup for name, preset in PRESETS.items()} | dict(floors)
    if len(text) > _LONGEST:
        raise InputError(f"{quoted(text)} is longer than {_LONGEST} characters")
    # A floor's name may itself hold commas.
    name = max((name for name in known if f"{text},".startswith(f"{name},")), key=len, default=None)
    changes = text.split(",") if name is None else text[len(name) :].split(",")[1:]
    buildup = base if name is None else known[name]
    if buildup is None:
        listed = ", ".join(map(quoted, floors))
        raise InputError(unknown("floor", changes[0], known, f"the file has {listed}, and `ondol presets` lists more"))
    try:
        for change in changes:
            buildup = _changed(buildup, change.strip(), known)
        _check(buildup)
    except FieldError as error:
        raise InputError(f"{quoted(text)}: {error}") from None
    return buildup


def _changed(buildup: BuildUp, change: str, known: Mapping[str, BuildUp]) -> BuildUp:
    if change.lower() in COVERINGS:
        change = f"covering={change}"
    match = re.fullmatch(r"([^=]+)(=)(.+)", change) or re.fullmatch(r"(.+)([+-])(\s*\d.*)", change)
    if not match:
        raise FieldError(unknown("floor, preset or covering", change, [*known, *COVERINGS], _EXAMPLES))
    key, sign, value = (part.strip() for part in match.groups())
    key = key.casefold()
    if key == "spacing":
        return _respaced(buildup, _length(sign, value, buildup.pipe.spacing))
    if key == "foil":
        return _with_foil(buildup, known_word("foil", value, (*get_args(Foil), "none")))
    if key == "below":
        below = cast(Below, known_word("space below", value, get_args(Below)))
        ground = buildup.ground and replace(buildup.ground, edge=None, depth=0.0)
        return buildup if below == buildup.below else replace(buildup, below=below, ground=ground)

    start, stop = _place(buildup, key)
    old = buildup.layers[start:stop]
    if sign == "=" and not re.match(r"[-+.\d]", value):
        usual = COVERINGS.get(value.lower(), value) if key == "covering" else value
        return _spliced(buildup, start, stop, _layers(usual, old))
    if not old and key == "covering":
        raise FieldError("the floor has no covering; name one, as in covering=tile:10")
    layer = old[0] if old else MATERIALS["eps"].layer(0.0)
    if layer.air and not layer.foil:
        raise FieldError("an air layer's resistance does not follow its thickness; change it in the file")
    thickness = _length(sign, value, layer.thickness)
    resized = [replace(layer, thickness=thickness)] if thickness else []
    return _spliced(buildup, start, stop, [*resized, *old[1:]])


def _place(buildup: BuildUp, key: str) -> tuple[int, int]:
    """The layers that a word stands for, or the empty place where they would go."""
    layers, bed = buildup.layers, buildup.pipe_layer
    if key == "covering":
        stop = int(bed > 0 and not _NO_COVERING.search(layers[0].name))
        while 0 < stop < bed and _UNDER_COVERING.search(layers[stop].name):
            stop += 1
        return 0, stop
    if key == "insulation":
        if not (boards := _boards(buildup, bed)):
            return bed + 1, bed + 1
        index = max(boards, key=lambda index: layers[index].resistance)
        return index, index + 1
    names = [layer.name.casefold() for layer in layers]
    if names.count(key) > 1:
        raise FieldError(f"{names.count(key)} layers are called {quoted(key)}; give them names of their own")
    if key not in names:
        raise FieldError(unknown("layer", key, ["covering", "insulation", "spacing", "foil", "below", *names]))
    return names.index(key), names.index(key) + 1


def _boards(buildup: BuildUp, first: int) -> list[int]:
    layers = enumerate(buildup.layers[first:], first)
    return [index for index, layer in layers if layer.conductivity < _INSULATING and not layer.air]


def _length(sign: str, value: str, old: float) -> float:
    if not (match := re.fullmatch(_MILLIMETRES, value)):
        raise FieldError(f"{quoted(value)} is not a number of millimetres")
    millimetres = round({"=": 0, "+": 1000 * old, "-": 1000 * old}[sign] + float(f"{sign.strip('=')}{match[1]}"), 6)
    if millimetres and not 0.01 <= millimetres <= 2000:
        raise FieldError(f"that makes {millimetres:g} mm, and a length must be from 0.01 to 2000 mm")
    return millimetres / 1000


def _layers(value: str, old: Sequence[Layer]) -> list[Layer]:
    """``none``, or ``MATERIAL[:MM]`` joined by plus signs. One material alone may keep the old thickness."""
    parts, layers = [] if value.lower() == "none" else value.split("+"), []
    for part in parts:
        word, colon, millimetres = part.partition(":")
        name = known_word("material", word, MATERIALS, "`ondol materials` lists them")
        if not colon and (len(parts) > 1 or not old):
            raise FieldError(f"give the thickness in mm, as in {name}:10")
        thickness = _length("=", millimetres.strip(), 0) if colon else old[0].thickness
        layers += [MATERIALS[name].layer(thickness)] if thickness else []
    return layers


def _spliced(buildup: BuildUp, start: int, stop: int, new: Sequence[Layer]) -> BuildUp:
    """The pipe keeps its height above the bottom of its layer, or hangs from its plate; the probe stays covered."""
    layers, bed, pipe, probe = buildup.layers, buildup.pipe_layer, buildup.pipe, buildup.probe_depth
    growth = sum(layer.thickness for layer in new) - sum(layer.thickness for layer in layers[start:stop])
    if stop <= bed or (start == bed and buildup.plate is None):
        pipe = replace(pipe, depth=pipe.depth + growth)
    if probe is not None and stop <= bed and probe >= sum(layer.thickness for layer in layers[:stop]) - 1e-9:
        probe = max(probe + growth, 0.0)
    spliced = replace(buildup, layers=(*layers[:start], *new, *layers[stop:]), pipe=pipe, probe_depth=probe)
    if start <= bed < stop:
        least = pipe.outer_diameter if buildup.plate else buildup.pipe.outer_diameter / 2
        above = sum(layer.thickness for layer in layers[:bed])
        if not new or new[0].thickness < least or (growth < 0 and pipe.depth - pipe.outer_diameter / 2 < above - 1e-9):
            raise FieldError(f"that leaves no room for the pipe in {quoted(layers[bed].name)}")
    return spliced


def _with_foil(buildup: BuildUp, kind: str) -> BuildUp:
    """Foil goes where it is usually laid: on the first insulation under the pipe's layer."""
    for index, layer in reversed(list(enumerate(buildup.layers))):
        if layer.foil:
            buildup = _spliced(buildup, index, index + 1, [])
    if kind == "none":
        return buildup
    place = min(_boards(buildup, buildup.pipe_layer + 1), default=buildup.pipe_layer + 1)
    return _spliced(buildup, place, place, [foil_layer(cast(Foil, kind))])


def _respaced(buildup: BuildUp, spacing: float) -> BuildUp:
    """Plates keep the gap between them."""
    pipe, plate = buildup.pipe, buildup.plate
    plate = plate and replace(plate, width=min(plate.width + spacing - pipe.spacing, spacing))
    if not pipe.outer_diameter < (plate.width if plate else spacing) <= spacing <= 1:
        limits = "leave room for the pipe and any plates, and be at most 1000 mm"
        raise FieldError(f"this pipe cannot be laid {1000 * spacing:g} mm apart; the spacing must {limits}")
    return replace(buildup, pipe=replace(pipe, spacing=spacing), plate=plate)


def _check(buildup: BuildUp) -> None:
    pipe, radius = buildup.pipe, buildup.pipe.outer_diameter / 2
    if len(buildup.layers) > MAX_LAYERS + 2:  # the file's most, an old floor and foil
        raise FieldError(f"that makes {len(buildup.layers)} layers, which is too many")
    if not radius - 1e-9 <= pipe.depth <= buildup.thickness - radius + 1e-9:
        raise FieldError("that leaves the pipe sticking out of the floor")
    if buildup.plate and buildup.pipe_layer == 0:
        raise FieldError("that leaves nothing over the plates")
