"""The file that `ondol calibrate` writes and `ondol forecast` reads."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ondol_gateway.site.text_files import read_text
from ondol_models.errors import InputError
from ondol_models.zone_model import ZoneModel

FORMAT = "ondol-model"
VERSION = 1
MAX_BYTES = 4_000_000


@dataclass(frozen=True)
class SavedModel:
    """A model, with the zone (if the log named one) and the log columns it was fitted to."""

    model: ZoneModel
    zone: str | None
    roles: list[str]


def save_model(path: Path, saved: SavedModel, fit: dict[str, Any]) -> None:
    """Write the whole file or leave the old one as it was. `fit` is kept for people to read."""
    body = {"format": FORMAT, "version": VERSION, "zone": saved.zone, "roles": saved.roles, "fit": fit}
    text = json.dumps(body | {"model": saved.model.to_json()}, indent=1) + "\n"
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: cannot write the model there: it is not an ordinary file")
    target = path.resolve()  # through a link, not over it
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        try:
            with draft.open("w", encoding="utf-8") as stream:
                stream.write(text)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write the model: {error.strerror}") from error


def load_model(path: Path) -> SavedModel:
    """The saved model; InputError if the file is damaged, of another kind or from a later release."""
    again = "run `ondol calibrate` to make it again"
    text = read_text(path, MAX_BYTES)
    try:
        body = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not a whole model file ({error.msg}); {again}") from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: not a model file; {again}") from error
    if not isinstance(body, dict) or body.get("format") != FORMAT:
        raise InputError(f"{path}: not a model file written by `ondol calibrate`")
    version, zone, roles = body.get("version"), body.get("zone"), body.get("roles")
    if isinstance(version, int) and version > VERSION:
        raise InputError(f"{path}: written by a newer ondol (version {version}; this reads {VERSION}); upgrade ondol")
    sound = {
        "version": version == VERSION,
        "zone": isinstance(zone, str | None),
        "roles": isinstance(roles, list) and all(isinstance(role, str) for role in roles),
        "model": isinstance(body.get("model"), dict),
    }
    if damaged := [key for key in sound if not sound[key]]:
        raise InputError(f"{path}: {damaged[0]!r} is missing or damaged; {again}")
    try:
        model = ZoneModel.from_json(body["model"])
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (KeyError, TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"{path}: 'model' is damaged ({error}); {again}") from error
    return SavedModel(model, zone, body["roles"])
