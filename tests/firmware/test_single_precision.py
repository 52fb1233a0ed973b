"""Estimator and controller in an ESP32's 32-bit floats, against the same code in 64 bits."""

import ast
import io
import json
import struct
import sys
from contextlib import redirect_stdout
from importlib.machinery import SourceFileLoader
from pathlib import Path
from unittest.mock import patch

import pytest

from firmware import control
from firmware.control import DAY, HOUR, MONDAY, simulate
from support import ROOT

FLOAT32 = struct.Struct("f")


def single(value):
    return FLOAT32.unpack(FLOAT32.pack(value))[0] if type(value) is float else value


class Rounding(ast.NodeTransformer):
    """Rounds every float that is written, read, returned or worked out."""

    def visit(self, node):
        node = self.generic_visit(node)
        if isinstance(node, ast.AugAssign):
            before = ast.parse(ast.unparse(node.target), mode="eval").body
            return ast.Assign([node.target], self.rounded(ast.BinOp(before, node.op, node.value)))
        is_float = isinstance(node, ast.Constant) and type(node.value) is float
        is_item = isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Load)
        return self.rounded(node) if is_float or is_item or isinstance(node, ast.BinOp | ast.Call) else node

    def rounded(self, node):
        if isinstance(node, ast.BinOp):  # a whole number that meets a float is first made one itself
            name = ast.Constant(type(node.op).__name__)
            return ast.Call(ast.Name("operate", ast.Load()), [name, node.left, node.right], [])
        return ast.Call(ast.Name("single", ast.Load()), [node], [])


SYMBOLS = {"Add": "+", "Sub": "-", "Mult": "*", "Div": "/", "FloorDiv": "//", "Mod": "%", "Pow": "**"}
SYMBOLS |= {"LShift": "<<", "RShift": ">>", "BitAnd": "&", "BitOr": "|"}
OPERATORS = {name: eval(f"lambda a, b: a {symbol} b") for name, symbol in SYMBOLS.items()}


def operate(name, left, right):
    if name == "Div" or type(left) is float or type(right) is float:
        left = single(float(left)) if type(left) is int else left
        right = single(float(right)) if type(right) is int else right
    return single(OPERATORS[name](left, right))


def exec_in_single_precision(loader, module):
    tree = ast.parse(Path(loader.path).read_text("utf-8"))
    if module.__name__.startswith("ondol_node"):
        tree = ast.fix_missing_locations(Rounding().visit(tree))
        vars(module).update(single=single, operate=operate)
    exec(compile(tree, loader.path, "exec"), vars(module))


def run_in_single_precision(rig, scenario):
    """Stands in for the MicroPython interpreter. The rig's rooms stay in 64 bits."""
    with (
        patch.dict(sys.modules),
        patch.object(SourceFileLoader, "exec_module", exec_in_single_precision, create=True),
        redirect_stdout(io.StringIO()) as output,
    ):
        for name in [name for name in sys.modules if name.startswith("ondol_node")]:
            del sys.modules[name]
        exec(rig.read_text("utf-8"), names := {"__name__": "rig"})
        names["run"](json.loads(scenario.read_text()))
        assert sys.modules["ondol_node.planning.model"].settled_share(0.1) == single(1 - single(0.9048374180359595))
        assert Path(sys.modules["ondol_node.planning.model"].__file__).is_relative_to(ROOT)
    return output.getvalue()


SUN = [0] * 9 + [150, 300, 400, 400, 300, 150] + [0] * 9
WEATHER = {"start": MONDAY, "step": 3600, "outdoor": [0.5] * 48, "solar": SUN * 2}
CASES = {
    "a night setback": {"zone": {"schedule": [[127, 22 * 60, 6 * 60 + 30, 18.5]]}},
    "no floor probe, a forecast, a cold start": {
        "world": {"unfitted": ["floor/room"]},
        "documents": [["weather", WEATHER]],
        "air": 18,
        "floor": 18,
    },
    "a warm floor, and a cold snap": {
        "zone": {"min_floor": 24, "max_air": 23},
        "changes": {20 * HOUR: {"outdoor": -8}},
    },
}


@pytest.mark.parametrize("case", CASES)
def test_the_decisions_are_the_same_near_enough(case, monkeypatch):
    double = simulate(2 * DAY, **CASES[case])
    monkeypatch.setattr(control, "run_micropython", run_in_single_precision)
    rounded = simulate(2 * DAY, **CASES[case])
    differing, apart = (double.on != rounded.on).mean(), (double.true_air - rounded.true_air).abs().max()
    print(f"{case}: the valve differs in {differing:.1%} of minutes, the air by up to {apart:.3f} K")
    assert 0.1 < double.on.mean() < 0.95
    assert differing < 0.03
    assert apart < 0.05
    assert rounded.heat.mean() == pytest.approx(double.heat.mean(), rel=0.01)
    assert (double.reason != rounded.reason).mean() < 0.05
