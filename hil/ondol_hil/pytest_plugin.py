"""Fixtures for other people's benches. Every pytest run loads this, so the rest of ondol waits until one is used."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from ondol_hil.testing import BenchFixture


def pytest_addoption(parser: pytest.Parser) -> None:
    """Add the one flag."""
    parser.getgroup("ondol").addoption(
        "--ondol-serial",
        action="append",
        default=[],
        metavar="[NODE=]PORT",
        help="run ondol's firmware on the board at this serial port, not on this computer",
    )


@pytest.fixture
def ondol_bench(request: pytest.FixtureRequest, tmp_path: Path) -> "Iterator[BenchFixture]":
    """Runs ondol in closed loop: on this computer, or with --ondol-serial on a board."""
    from ondol_hil.testing import BenchFixture

    with ExitStack() as resources:
        yield BenchFixture(tmp_path / "ondol-run", request.config.getoption("--ondol-serial"), resources)


@pytest.fixture
def ondol_board(request: pytest.FixtureRequest) -> "BenchFixture":
    """Like ondol_bench, but the test is skipped without --ondol-serial."""
    if not request.config.getoption("--ondol-serial"):
        pytest.skip("needs a board: --ondol-serial=PORT")
    bench: BenchFixture = request.getfixturevalue("ondol_bench")
    return bench
