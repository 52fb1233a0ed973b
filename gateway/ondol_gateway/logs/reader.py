"""Joins log files into one table in time order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import pandas as pd

from ondol_gateway.logs.long_form import spread
from ondol_gateway.logs.one_file import Contents, read_file
from ondol_gateway.logs.options import LogOptions
from ondol_gateway.logs.report import LogReport, is_stray, name_list, quoted
from ondol_gateway.logs.roles import MEAN_ROLES, ROLES, suggestion
from ondol_gateway.logs.table import MAX_ROWS
from ondol_gateway.logs.times import find_timezone


@dataclass(frozen=True)
class Log:
    """A log in time order, and what the reader has to say about it."""

    frame: pd.DataFrame  # a UTC index; `zone` if a file has it, then roles; one row for each time and zone
    notes: list[str]  # what was recognised, assumed and dropped
    files: str  # for messages
    row_times: pd.DatetimeIndex  # of the input's rows, sorted, with repeats
    event_roles: tuple[str, ...] = ()  # means whose value starts at its row, because it was logged on change or ahead
    held: pd.DataFrame | None = None  # for a log of changes, rows that show what held during its silences

    @property
    def zones(self) -> list[str]:
        """The zones that the log names."""
        return sorted(set(self.frame["zone"].unique()) - {""}) if "zone" in self.frame else []

    def filled(self) -> "Log":
        """With the `held` rows among the others, so that a silence does not pass for a gap."""
        if self.held is None or self.held.empty:
            return self
        return replace(self, frame=pd.concat([self.frame, self.held]).sort_index(kind="stable"), held=self.held[:0])

    def single_zone(self) -> pd.DataFrame:
        """The log as calibration takes it: one zone, with valve, flow and heat as means up to each row."""
        if len(self.zones) > 1:
            raise LogReport(self.files, []).error(f"holds the zones {name_list(self.zones, 20)}; choose with --zone")
        frame = self.filled().frame.drop(columns="zone", errors="ignore")
        return frame.assign(**{role: frame[role].shift() for role in self.event_roles})


def read_logs(paths: Sequence[Path], options: LogOptions | None = None) -> Log:
    """Read files that follow each other, overlap, or hold different columns. InputError where one is unclear."""
    options = options or LogOptions()
    if options.timezone is not None:
        find_timezone(options.timezone)
    report = LogReport(", ".join(map(str, paths[:3])) + (", ..." if len(paths) > 3 else ""), [])
    files, rows = [], 0
    for path in paths:
        files += (read := read_file(path, options, LogReport(str(path), report.notes)))
        rows += sum(len(frame) for file in read for frame in (file.rows, *file.series.values()) if frame is not None)
        if rows > MAX_ROWS:
            raise report.error(f"together over the limit of {MAX_ROWS:,} rows; give fewer files at a time")
    _check_columns(files, options, report)

    wide = [file.rows for file in files if file.rows is not None]
    series = {role: [file.series[role] for file in files if role in file.series] for role in ROLES}
    series = {role: parts for role, parts in series.items() if parts}
    zones = {zone for part in (*wide, *chain(*series.values())) if "zone" in part for zone in part["zone"].unique()}
    zones -= {""}
    if options.zone is not None and zones:
        if options.zone not in zones:
            raise report.error(f"no zone {quoted(options.zone)}; {suggestion(options.zone, sorted(zones))}")
        zones = {options.zone}
    only_zone = next(iter(zones)) if len(zones) == 1 else None

    def joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
        frame = pd.concat(parts) if len(parts) > 1 else parts[0]
        if only_zone is not None:  # rows without a zone, such as a weather file's, belong to it
            own = frame[frame["zone"].fillna("").isin([only_zone, ""])] if "zone" in frame else frame
            return own.assign(zone=only_zone)
        if zones:
            return frame.assign(zone=frame["zone"].fillna("") if "zone" in frame else "")
        return frame.drop(columns="zone", errors="ignore")

    leading, held = {role for file in files for role in file.leading}, None
    parts = [joined(wide)] if wide else []
    if series:
        changes = {role: _merge(joined(found), report) for role, found in series.items()}
        meters = {role: is_total for file in files for role, is_total in file.meters.items()}
        spread_rows, held = _spread_zones(changes, meters, parts[0] if parts else None)
        parts += spread_rows
        if held is not None:
            leading |= series.keys() - meters
    every_row = pd.concat(parts) if len(parts) > 1 else parts[0]
    frame = _merge(every_row, report)
    frame = frame[[name for name in ("zone", *ROLES) if name in frame]].rename_axis("time")
    first, last = (f"{time:%Y-%m-%dT%H:%M:%SZ}" for time in frame.index[[0, -1]])
    report.note(f"{len(frame):,} rows of {', '.join(frame.columns)} from {first} to {last}")
    row_times = pd.DatetimeIndex(frame.index if series or len(frame) == rows else every_row.index.sort_values())
    return Log(frame, report.notes, report.file, row_times, tuple(role for role in MEAN_ROLES if role in leading), held)


def _check_columns(files: list[Contents], options: LogOptions, report: LogReport) -> None:
    names = list(dict.fromkeys(name for file in files for name in file.names))
    for role, name in options.columns.items():
        if name and not any(role in file.chosen for file in files):
            raise report.error(f"--column {role}: no column or entity {quoted(name)}; {suggestion(name, names)}")
    if not any(file.rows is not None or file.series for file in files):
        raise report.error(
            f"cannot tell what is measured in {name_list(names, 20)}; "
            f"say so with --column ROLE=NAME, where ROLE is one of {', '.join(ROLES)}"
        )


def _spread_zones(
    changes: dict[str, pd.DataFrame], meters: dict[str, bool], wide: pd.DataFrame | None
) -> tuple[list[pd.DataFrame], pd.DataFrame | None]:
    """Rows for each zone of the long-form series, and if any zone's times are irregular, those for its silences."""
    by_zone: dict[object, dict[str, pd.Series]] = {}
    for role, frame in changes.items():
        for zone, own in frame.groupby("zone") if "zone" in frame else [(None, frame)]:
            by_zone.setdefault(zone, {})[role] = own[role]
    parts, held = [], []
    for name, series in by_zone.items():
        others = pd.Index([])
        if wide is not None:
            others = wide.index if name is None else wide.index[wide["zone"] == name]
        rows, silences = spread(series, meters, pd.DatetimeIndex(others, dtype="datetime64[us, UTC]"))
        parts.append(rows if name is None else rows.assign(zone=str(name)))
        if silences is not None:
            held.append(silences if name is None else silences.assign(zone=str(name)))
    return parts, pd.concat(held) if held else None


def _merge(frame: pd.DataFrame, report: LogReport) -> pd.DataFrame:
    """The rows in time order, one for each time and zone. Where two disagree, the later in the input counts."""
    if not frame.index.is_monotonic_increasing:
        frame = frame.sort_index(kind="stable")
        report.note("rows put in time order")
    if frame.index.is_unique:
        return frame
    keys = [frame.index, pd.Index(frame["zone"])] if "zone" in frame else [frame.index]
    if not pd.MultiIndex.from_arrays(keys).has_duplicates:
        return frame
    groups = frame.drop(columns="zone", errors="ignore").groupby(keys, sort=False)
    merged = groups.last()
    differing = merged.index[(groups.max() - groups.min() > 1e-6).any(axis=1)].get_level_values(0)
    if len(differing) and not is_stray(len(differing), len(merged)):
        raise report.error(
            f"{len(differing)} times have rows that disagree, the first {differing[0]:%Y-%m-%dT%H:%M:%SZ}; if they are "
            "different rooms or sensors, name the column that says which with --column zone=NAME, or read them apart "
            "(a workbook's sheets with --sheet)"
        )
    report.note(f"{len(frame) - len(merged):,} rows joined with another of the same time")
    if len(differing):
        report.note(
            f"the later row counts where two disagree: {len(differing)}, from {differing[0]:%Y-%m-%dT%H:%M:%SZ}"
        )
    return merged.reset_index("zone") if "zone" in frame else merged
