"""Every command, flag, route and field that a release accepted is still accepted.

`released/VERSION.txt` is what `surface` gave for that release, and is never edited. A line has a command or a request,
a colon, and its parameters; `!` marks those that must be given.
"""

import pytest
import typer.main

from gateway.fake_node import SITE
from ondol.main import app as cli
from ondol_dashboards.web import mount
from ondol_gateway.service.app import create_app
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.site import parse_site
from support import ROOT

RELEASES = [ROOT / "tests" / "released" / "0.1.0.txt"]


def commands(command, words):
    """Arguments have no name that a user types, so they are counted."""
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    names = {f"#{place}": each.required for place, each in enumerate(arguments, 1)}
    for each in command.params:
        if each not in arguments:
            names |= dict.fromkeys([*each.opts, *each.secondary_opts], each.required)
    yield words, names
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{words} {name}")


def fields(schema, components):
    if "$ref" in schema:
        schema = components[schema["$ref"].rpartition("/")[2]]
    return {f"body.{name}": name in schema.get("required", ()) for name in schema.get("properties", ())}


def routes(app):
    described = app.openapi()
    for path, methods in described["paths"].items():
        for method, request in methods.items():
            names = {each["name"]: each["required"] for each in request.get("parameters", ()) if each["in"] == "query"}
            for content in request.get("requestBody", {}).get("content", {}).values():
                names |= fields(content["schema"], described["components"]["schemas"])
            yield f"{method.upper()} {path}", names
    for route in app.routes:  # those that the description leaves out
        for each in getattr(getattr(route, "original_router", None), "routes", [route]):
            if not each.include_in_schema and not each.path.startswith("/vendor/"):  # which names plotly's version
                yield from ((f"{method} {each.path}", {}) for method in sorted(each.methods))


def actions(steps):
    for step in steps.values():
        for name, (form, _) in step.actions().items():
            yield f"POST /api/commissioning/{step.name}/{name}", fields(form.model_json_schema(), {})


def surface(gateway):
    """Each command and request, with whether each of its parameters must be given."""
    app = create_app(gateway)
    mount(app)
    return dict([*commands(typer.main.get_command(cli), "ondol"), *routes(app), *actions(gateway.commissioning.steps)])


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_all_that_a_release_accepted_is_accepted_and_nothing_more_is_required(release, tmp_path):
    gateway = Gateway(parse_site(SITE, "site.toml"), tmp_path, host="127.0.0.1", port=1, background_jobs=False)
    try:
        today = surface(gateway)
    finally:
        gateway.stop()
    lines = release.read_text("utf-8").splitlines()
    released = {name: set(words.split()) for name, _, words in (line.rpartition(":") for line in lines)}
    assert released.keys() - today.keys() == set()
    for name, words in released.items():
        assert {word.rstrip("!") for word in words} <= today[name].keys(), name
        assert {f"{word}!" for word, required in today[name].items() if required} <= words, name
