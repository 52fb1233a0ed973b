"""What the reader tells the user about one file."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from ondol_models.errors import InputError


@dataclass(frozen=True)
class LogReport:
    """Puts the file's name on notes and errors."""

    file: str
    notes: list[str]

    def note(self, text: str) -> None:
        """Record something that was recognised or assumed."""
        self.notes.append(f"{self.file}: {text}")

    def dropped(self, lines: pd.Index, what: str) -> None:
        """Record the lines that were left out, or whose value was."""
        if len(lines):
            self.note(f"dropped {what}: {line_list(lines)}")

    def error(self, cause: str, line: int | None = None) -> InputError:
        """The error to raise."""
        return InputError(f"{self.file}{f', line {line}' if line else ''}: {cause}")


def line_list(lines: pd.Index) -> str:
    """The first few line numbers, and how many follow."""
    more = f" and {len(lines) - 3} more" if len(lines) > 3 else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:3]))}{more}"


def quoted(text: object) -> str:
    """A user's text, short and without control characters."""
    whole = str(text)
    return repr(whole if len(whole) <= 120 else whole[:117] + "...")


def name_list(names: Iterable[object], most: int = 8) -> str:
    """The first few names, and how many follow."""
    every = list(names)
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(map(quoted, every[:most])) + more


def is_stray(count: int, total: int) -> bool:
    """Whether so few bad rows are accidents, to drop and report, and not a sign that the file is misunderstood."""
    return count <= max(2, total // 50) and 2 * count < total
