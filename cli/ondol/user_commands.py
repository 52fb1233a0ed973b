"""`ondol user`: the accounts that may use the pages and the HTTP API."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ondol.arguments import DataFolder, SiteFile, data_folder
from ondol_gateway.web.login.role import Role
from ondol_models.errors import InputError

if TYPE_CHECKING:
    from ondol_gateway.web.login.accounts import Accounts

_Name = Annotated[str, typer.Argument(help="The account's name.", show_default=False)]


def add(
    site: SiteFile,
    name: _Name,
    role: Annotated[Role, typer.Option(case_sensitive=False, help="What the account may do.")] = Role.HOMEOWNER,
    data: DataFolder = None,
) -> None:
    """Make an account. The password is asked for, or read from standard input."""
    accounts = _accounts(site, data)
    name = accounts.vacant(name)
    accounts.add(name, role, _new_password())
    print(f"Added {name} as {role}. The pages and the API need a login, on this computer too.")


def list_users(site: SiteFile, data: DataFolder = None) -> None:
    """List the accounts, with their roles and tokens."""
    accounts = _accounts(site, data)
    if not (roles := accounts.roles()):
        print(f"There is no account in {accounts.path.parent}.")
    for name, role in roles.items():
        labels = ", ".join(accounts.token_labels(name))
        print(f"{name:<{max(map(len, roles))}}  {role}" + (f"  tokens: {labels}" if labels else ""))


def remove(site: SiteFile, name: _Name, data: DataFolder = None) -> None:
    """End an account, with its sessions and tokens."""
    accounts = _accounts(site, data)
    name = accounts.existing(name)
    accounts.remove(name)
    print(f"Removed {name}.")
    if not accounts.roles():
        print("That was the last. A gateway on loopback is open again; one that must have a login lets nobody in.")


def password(site: SiteFile, name: _Name, data: DataFolder = None) -> None:
    """Set a new password, and sign the account out everywhere."""
    accounts = _accounts(site, data)
    name = accounts.existing(name)
    accounts.set_password(name, _new_password())
    print(f"Changed the password of {name}, who is now signed out everywhere.")
    if labels := accounts.token_labels(name):
        print(f"These tokens still work: {', '.join(labels)}.")


def token(
    site: SiteFile,
    name: _Name,
    label: Annotated[str, typer.Argument(help="What the token is for, in a word.", show_default=False)],
    revoke: Annotated[bool, typer.Option("--revoke", help="End the token instead.")] = False,
    data: DataFolder = None,
) -> None:
    """Print a new API token for a script. It has the account's role, and is shown only once."""
    accounts = _accounts(site, data)
    if revoke:
        accounts.revoke_token(name, label)
        print("Revoked.")
    else:
        print(accounts.add_token(name, label))


def _accounts(site: Path, data: Path | None) -> "Accounts":
    from ondol_gateway.site import load_site
    from ondol_gateway.web.login.accounts import Accounts

    load_site(site)  # a mistyped path would put the account where no gateway looks
    return Accounts(data_folder(site, data))


def _new_password() -> str:
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    try:
        return sys.stdin.buffer.readline(4096).decode("utf-8-sig").rstrip("\r\n")
    except UnicodeDecodeError:
        raise InputError("standard input: the password must be UTF-8") from None


def register(app: typer.Typer) -> None:
    """Add the commands."""
    group = typer.Typer(help="Accounts for the pages and the HTTP API.", no_args_is_help=True)
    group.command()(add)
    group.command("list")(list_users)
    for command in (remove, password, token):
        group.command()(command)
    app.add_typer(group, name="user")
