"""Shrinking the source for a board changes its names and not what it does."""

import subprocess

import pytest

from firmware import control
from firmware.control import DAY, simulate
from ondol_gateway.nodes.install.firmware import compile_into
from ondol_gateway.nodes.install.shrinking import UnsafeRewriteError, shrink
from support import require

BASE = """
LOW = -2
HIGH = 3 * LOW ** 2
_hidden, _lent, first = 100, 1000, 7
class Base:
    _kept = 3
    def __init__(self, first=first, second=1):
        self._shared, self._own = first, second
    def own(self, len, a0=0):
        def inner(extra):
            nonlocal a0
            a0 += extra
        inner(_hidden)
        return self._own + len + (lambda first: first * LOW ** 2)(HIGH) + a0 + [len for len in (1, len)][0] + self._kept
"""
USER = """
from p import base
from p.base import LOW as FLOOR, Base, _lent
class Derived(Base):
    def shared(self):
        return self._shared + FLOOR + base.HIGH + _lent
result = [Derived(10, second=5).shared(), Base().own(2), Base()._shared]
"""


def test_names_that_cross_modules_or_scopes_keep_their_meaning(tmp_path):
    shrunk = shrink({"p.base": BASE, "p.user": USER})
    assert not any(name in shrunk["p.base"] for name in ("_hidden", "LOW", "HIGH", "len "))
    (tmp_path / "p").mkdir()
    printed = []
    for sources in {"p.base": BASE, "p.user": USER}, shrunk:
        for name, source in sources.items():
            (tmp_path / "p" / f"{name[2:]}.py").write_text(source)
        command = [require("micropython"), "-c", "import p.user; print(p.user.result)"]
        printed.append(subprocess.check_output(command, env={"MICROPYPATH": tmp_path}, text=True))
    assert printed == ["[1020, 155, 7]\n"] * 2


MEMBERS = """
class Base:
    def __init__(self):
        self._inherited, self._peeked, self._quoted, self._hidden, self.m0 = 1, 2, 3, 4, 5
    def _overridden(self):
        return self._hidden
class Derived(Base):
    def _overridden(self):
        self._added = 6
        return [super()._overridden(), self._inherited, self._added, self.m0]
    def run(self):
        return self._overridden()
class Other:
    def __init__(self):
        self._apart, self._hidden = 7, 8
    def run(self, base):
        return [self._apart, self._hidden, base._peeked, getattr(base, "_quoted"), (lambda self: self._peeked)(base)]
    def plain(self):
        return self._apart
class Third:
    def run(self):
        self._only = 9
        return self._only
result = Derived().run() + Other().run(Base()) + [Other().plain(), Third().run()]
"""


def test_private_members_are_renamed_unless_something_else_can_reach_them():
    shrunk, scope = shrink({"p": MEMBERS})["p"], {}
    exec(shrunk, scope)
    assert scope["result"] == [4, 1, 6, 5, 7, 8, 2, 3, 2, 7, 9]
    assert not any(name in shrunk for name in ("_inherited", "_overridden", "_added", "_only"))


@pytest.mark.parametrize("bases", ["Base, Other", "p.Base", "Alias", "Unknown"])
def test_a_class_whose_ancestor_is_unclear_is_refused(bases):
    with pytest.raises(UnsafeRewriteError, match="q, line 2: Mixed must have one base"):
        shrink({"p": MEMBERS, "q": f"from p import Base as Alias\nclass Mixed({bases}): pass"})


@pytest.mark.parametrize("definition", ["LIMIT = 5", "from p.base import LIMIT"])
@pytest.mark.parametrize(
    "use",
    [
        "def f(LIMIT): return LIMIT",
        "def f(*LIMIT): return LIMIT",
        "f = lambda LIMIT: LIMIT",
        "def f(): LIMIT = 6; return LIMIT",
        "f = [LIMIT for LIMIT in (1, 2)]",
        "def f():\n  global LIMIT\n  LIMIT += 1",
        "def LIMIT(): pass",
        "class A: LIMIT = 6",
        "import os as LIMIT",
        "try: pass\nexcept OSError as LIMIT: print(LIMIT)",
        "with open('f') as LIMIT: pass",
        "if (LIMIT := 6): pass",
        "del LIMIT",
        "from p import base; base.LIMIT = 6",
        "from p import base; other = base; other.LIMIT",
        "from p import base; getattr(base, 'LIMIT')",
        "import p.base; p.base.LIMIT",
        "from p.base import *",
        "from .base import LIMIT as OTHER",
        "globals()['LIM' + 'IT']",
        "def f(value): pass\nf(**{'val' + 'ue': 1})",
    ],
)
def test_whatever_could_change_a_constants_meaning_is_refused_with_its_place(definition, use):
    with pytest.raises(UnsafeRewriteError, match=r"p\.user, line \d"):
        shrink({"p.base": "LIMIT = 5", "p.user": f"{definition}\n{use}"})


def test_the_compiled_controller_decides_exactly_as_its_source(tmp_path, monkeypatch):
    def run_compiled(*arguments):
        return subprocess.check_output([require("micropython"), *arguments], env={"MICROPYPATH": tmp_path}, text=True)

    case = {"zone": {"schedule": [[127, 1320, 390, 18.5]], "min_floor": 23}, "node": {"zones": ["a", "b"]}}
    from_source = simulate(DAY, **case)
    compile_into(tmp_path)
    monkeypatch.setattr(control, "run_micropython", run_compiled)
    assert (
        simulate(DAY, **case)
        .sort_index(axis=1)
        .sort_values(["minute", "zone"])
        .equals(from_source.sort_index(axis=1).sort_values(["minute", "zone"]))
    )
