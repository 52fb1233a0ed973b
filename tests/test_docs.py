"""The manual shows only things that exist, and leaves out no page, site-file key or route."""

import re
import shlex
import subprocess
from typing import get_args

import pytest
from pydantic import BaseModel
from typer.main import get_command

from ondol.main import app
from ondol_gateway.site import Site, example_site, parse_site
from ondol_hil.scenarios import parse_scenario
from support import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_readme_lists_every_page_and_every_image_is_shown():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text("utf-8")] == []
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [image.name for image in (DOCS / "images").iterdir() if f"images/{image.name})" not in manual] == []


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a Git checkout")
def test_the_code_points_only_at_pages_that_exist():
    found = subprocess.check_output(["git", "grep", "-IoE", r"docs/[a-z-]+\.md"], cwd=ROOT, text=True).splitlines()
    assert [line for line in found if not (ROOT / line.rpartition(":")[2]).exists()] == []


@each_page
def test_commands_and_their_flags_exist(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    for line in [*lines, *re.findall(r"`(ondol [^`]*)`", page.read_text("utf-8"))]:
        if not (call := re.match(r"(?:\w+=\S+ )?ondol (.*)", line, re.DOTALL)):
            continue
        command, words = get_command(app), shlex.split(call[1], comments=True)
        while words and hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        flags = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
        assert {word for word in words if re.match(r"--?[a-z]", word)} <= flags, line


def test_the_scenario_fits_the_example_site():
    [text] = blocks(DOCS / "bench.md", "toml")
    assert parse_scenario(text, parse_site(example_site())).faults


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from keys_of(field.annotation)
    for inner in get_args(annotation):
        yield from keys_of(inner)


def test_every_key_of_the_site_file_is_described():
    spans = re.findall(r"```.*?```|`[^`]+`", (DOCS / "site-file.md").read_text("utf-8"), re.DOTALL)
    keys = set(keys_of(Site))
    assert len(keys) > 100
    assert keys - set(re.findall(r"\w+", " ".join(spans))) == set()


def test_every_route_is_described():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "gateway/ondol_gateway/web/api").glob("*.py"))
    routes = re.findall(r'@\w+\.(get|put|post|delete)\(\s*"([^"]*)"', source)
    manual = re.sub(r"\{\w+\}", "{}", (DOCS / "http.md").read_text("utf-8"))
    assert len(routes) > 30
    for method, path in routes:
        ending = re.escape(re.sub(r"\{\w+\}", "{}", path))
        assert re.search(rf"`{method.upper()} \S*{ending}[`?\[]", manual), f"{method} {path}"


def test_every_field_case_names_tests_that_exist():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    section = (DOCS / "architecture.md").read_text("utf-8").split("## Field cases")[1]
    rows = [line for line in section.splitlines() if line.startswith("| ")][1:]
    assert rows
    for row in rows:
        names = re.findall(r"`(test_\w+)`", row)
        assert names, row
        assert [name for name in names if f"def {name}(" not in source] == []
