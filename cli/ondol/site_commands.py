"""``ondol init`` and ``ondol check``."""

from pathlib import Path
from typing import Annotated

import typer

from ondol.arguments import DataFolder, SiteFile, data_folder
from ondol_models.errors import InputError

DEFAULT_SITE = Path("site.toml")


def init(
    path: Annotated[Path, typer.Argument(help="The file to write, or a folder for site.toml.")] = DEFAULT_SITE,
    empty: Annotated[bool, typer.Option("--empty", help="No floors or rooms: set them up in the dashboard.")] = False,
) -> None:
    """Write a commented site file to start from. An existing file is never overwritten."""
    import shlex

    from ondol_gateway.site import example_site

    try:
        if path.is_dir():
            path /= DEFAULT_SITE
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(example_site(empty=empty))
    except FileExistsError as error:
        raise InputError(f"{error.filename}: already exists, and was left as it is; give another name") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    advice = "To set up your home under Commissioning, run: ondol serve"
    if not empty:
        advice = "Describe your home in it, then run: ondol check"
    print(f"Wrote {path}. {advice} {shlex.quote(str(path))}")


def check(site: Annotated[Path, typer.Argument(help="The site file.")]) -> None:
    """Check a site file, and show what it describes."""
    from ondol_gateway.site import load_site
    from ondol_gateway.site.capacity import capacity_in_words
    from ondol_gateway.site.doubts import doubts

    home = load_site(site)
    print(f"{site} is valid: {home.name} (id {home.id}, {home.timezone})")
    for node_id, names in home.node_zones().items():
        print(f"{node_id}:")
        for name in names:
            zone = home.zones[name]
            setpoints = "/".join(f"{value:g}" for value in dict.fromkeys(zone.setpoints))
            print(f"  {name}: {zone.area:g} m² of {zone.floor}, {setpoints} °C, floor up to {zone.max_floor:g} °C")
        if (node := home.nodes.get(node_id)) and node.wiring:
            print(f"  ({capacity_in_words(node)})")
    for doubt in doubts(home):
        typer.echo(f"warning: {doubt}", err=True)


def rename(
    site: SiteFile,
    old: Annotated[str, typer.Argument(help="The room's name so far.")],
    new: Annotated[str, typer.Argument(help="Its new name, which the site file may have already.")],
    data: DataFolder = None,
) -> None:
    """Rename a room, with its history, choices and models. The gateway must be stopped."""
    from ondol_gateway.service.renaming import rename_room

    print(*rename_room(site, data_folder(site, data), old, new), sep="\n")


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(init)
    app.command()(check)
    app.command()(rename)
