"""`ondol broker`: the logins of the MQTT broker, and the same rules for Mosquitto."""

from pathlib import Path
from typing import Annotated

import typer

from ondol.arguments import DataFolder, SiteFile, data_folder
from ondol_models.errors import InputError


def login(
    site: SiteFile,
    name: Annotated[str | None, typer.Argument(help="A node, a guest or 'gateway'.", show_default=False)] = None,
    rotate: Annotated[bool, typer.Option("--rotate", help="Replace its password.")] = False,
    revoke: Annotated[bool, typer.Option("--revoke", help="Delete the login of a removed node.")] = False,
    data: DataFolder = None,
) -> None:
    """Show, rotate or revoke one login. Without a name, list them all with their topics."""
    from ondol_gateway.mqtt.access import all_logins, site_rules
    from ondol_gateway.mqtt.credentials import Credentials
    from ondol_gateway.site import load_site
    from ondol_gateway.site.fields import unknown

    home = load_site(site)
    credentials = Credentials(home, data_folder(site, data))
    rules = in_site = site_rules(home)
    if credentials.path.exists():
        rules = {known: rule for known, (_, rule) in all_logins(home, credentials).items()}
    if rotate and revoke:
        raise InputError("give either --rotate or --revoke")
    if name is None:
        if rotate or revoke:
            raise InputError(f"--{'rotate' if rotate else 'revoke'} needs the name of a login")
        for known, rule in rules.items():
            print(known if known in in_site else f"{known} (not in the site file)")
            print(f"  publishes: {', '.join(rule.publish) or '-'}\n  reads: {', '.join(rule.read) or '-'}")
        return
    meant = [name] if name in rules else [known for known in rules if known.partition(".")[2] == name]
    if len(meant) != 1:
        raise InputError(f"{site}: " + (f"say {' or '.join(meant)}" if meant else unknown("login", name, rules)))
    if revoke:
        if meant[0] in in_site:
            raise InputError(f"{site}: {meant[0]} is in use; remove it from the site file first, or use --rotate")
        credentials.revoke(meant[0])
        print(f"Revoked {meant[0]}.")
    else:
        username, password = (credentials.rotate if rotate else credentials.login)(meant[0])
        print(f"username: {username}\npassword: {password}")
    if rotate and meant[0].startswith("node."):
        print("Give it to the board with `ondol node install`. Until then the node controls on its own.")
    if (rotate or revoke) and not home.broker.embedded:
        print("The old password works until you run `ondol broker mosquitto` again and restart Mosquitto.")


def mosquitto(
    site: SiteFile,
    out: Annotated[Path, typer.Option(help="Folder for the three files.", show_default=False)],
    listen: Annotated[str | None, typer.Option(help="Address to listen on.", show_default="broker.host")] = None,
    data: DataFolder = None,
) -> None:
    """Write a configuration, password file and access list for Mosquitto."""
    from ondol_gateway.mqtt.mosquitto import write_files
    from ondol_gateway.site import load_site

    home = load_site(site)
    config, passwords, acl = write_files(home, data_folder(site, data), out, listen)
    print(f"Wrote {config}, {passwords.name} and {acl.name}. Mosquitto's user must be able to read them.")
    if home.broker.embedded:
        print("Set `embedded = false` under [broker], so that the gateway uses Mosquitto.")


def register(app: typer.Typer) -> None:
    """Add the commands."""
    group = typer.Typer(help="Logins and topic rules of the MQTT broker.", no_args_is_help=True)
    group.command()(login)
    group.command()(mosquitto)
    app.add_typer(group, name="broker")
