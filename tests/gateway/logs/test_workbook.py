"""Workbooks, thermostats' attribute columns and accents read as a clean CSV does."""

import unicodedata
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest

from ondol_gateway.logs import LogOptions, read_logs, workbook
from ondol_gateway.logs.zones import site_zone
from ondol_models.errors import InputError

TIMES = [datetime(2025, 1, 13, 22) + timedelta(minutes=50 * step) for step in range(5)]  # noqa: DTZ001
AIR = [20.125, 20.375, 21, 20.625, 20.875]
ROWS = [["time", "air"], *map(list, zip(TIMES, AIR, strict=True))]


def saved(folder, change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(folder / "log.xlsx")
    return [folder / "log.xlsx"]


@pytest.mark.parametrize(
    "sheets",
    [
        {"a": [["Heating log"], [], ["Exported", date(2025, 2, 1)], *ROWS, [], ["Total"]]},
        {"cover": [["Read me"]], "a": ROWS[:3], "b": [ROWS[0], *ROWS[3:]]},
        {"a": [["Date", "Time", "air"], *([at.date(), at.time(), air] for at, air in ROWS[1:])]},
        {"a": [ROWS[0], *([at - timedelta(milliseconds=3), air] for at, air in ROWS[1:])]},
        {"a": [ROWS[0], *([f"{at:%d.%m.%Y %H:%M}", f"{air:.4f}".replace(".", ",")] for at, air in ROWS[1:])]},
        {"a": [[], *([None, *row] for row in ROWS)]},
    ],
)
def test_sheets_read_as_the_clean_file(tmp_path, sheets):
    frame = read_logs(saved(tmp_path, **sheets)).frame
    assert frame["air"].tolist() == AIR
    assert frame.index.tolist() == pd.to_datetime(TIMES, utc=True).tolist()


def test_a_cell_shown_as_per_cent_is_a_share(tmp_path):
    def per_cent(book):
        for cell in book["a"]["B"]:
            cell.number_format = "0%"

    paths = saved(tmp_path, per_cent, a=[["time", "valve (%)"], [time(1), 0.4], [time(2), 1]])
    assert read_logs(paths).frame["valve"].tolist() == [0.4, 1]


def test_a_unit_in_the_number_format_counts(tmp_path):
    def shown(book):
        for _, outdoor, heat in book["a"].iter_rows():
            outdoor.number_format, heat.number_format = '0.0 "°F"', r"0.0\ \k\W"

    paths = saved(tmp_path, shown, a=[["time", "outdoor", "heat"], [TIMES[0], 41, 1.5]])
    assert read_logs(paths).frame.iloc[0].tolist() == pytest.approx([5, 1500])


def test_formulas_that_were_never_worked_out_are_named(tmp_path):
    log = read_logs(saved(tmp_path, a=[["time", "air", "heat"], [TIMES[0], 20, "=B2*50"]]))
    assert ["without a saved result" in log.notes[0], "heat has no readings" in "".join(log.notes)] == [True, True]


def test_a_sheet_for_each_sensor_is_known_by_its_name(tmp_path):
    sheets = {name: [["time", "Temperature"], [TIMES[0], value]] for name, value in (("Indoor", 20), ("Yard", 3))}
    frame = read_logs(saved(tmp_path, **sheets), LogOptions(columns={"outdoor": "Yard"})).frame
    assert frame.iloc[0].to_dict() == {"air": 20, "outdoor": 3}


def test_days_that_a_spreadsheet_took_for_months_are_refused(tmp_path):
    days = [date(2025, 11, 1), date(2025, 12, 1), "13/01/2025", "14/01/2025"]
    with pytest.raises(InputError, match="line 2: day and month seem swapped"):
        read_logs(saved(tmp_path, a=[["time", "air"], *([day, 20] for day in days)]))


def test_a_sheet_for_each_room_asks_which(tmp_path):
    paths = saved(tmp_path, hall=ROWS, attic=[ROWS[0], *([at, 9] for at in TIMES)])
    with pytest.raises(InputError, match="--sheet"):
        read_logs(paths)
    assert read_logs(paths, LogOptions(sheet="Hall")).frame["air"].tolist() == AIR
    with pytest.raises(InputError, match="did you mean 'attic'"):
        read_logs(paths, LogOptions(sheet="atic"))


@pytest.mark.parametrize("limit", ["MAX_UNPACKED_BYTES", "MAX_CELLS", "MAX_SHEETS"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(workbook, limit, 1)
    with pytest.raises(InputError, match="over the limit"):
        read_logs(saved(tmp_path, a=ROWS))


def test_a_damaged_workbook_or_another_archive_is_refused(tmp_path):
    (path,) = saved(tmp_path, a=ROWS)
    path.write_bytes(path.read_bytes()[:900])
    with zipfile.ZipFile(tmp_path / "log.zip", "w") as archive:
        archive.writestr("log.csv", "time,air")
    for each in (path, tmp_path / "log.zip"):
        with pytest.raises(InputError, match="not an xlsx"):
            read_logs([each])


def test_a_thermostat_is_read_from_its_attributes(tmp_path):
    path = tmp_path / "history.csv"
    path.write_text(
        "entity_id,state,last_changed,current_temperature,hvac_action,target_temp_high,temperature\n"
        "climate.hall,heat,2025-01-13T08:00:00Z,19.5,heating,,21\n"
        "climate.hall,heat,2025-01-13T08:47:10Z,21.2,idle,,21\n"
        "climate.hall,unavailable,2025-01-13T09:20:05Z,,,,\n"
        "climate.attic,heat,2025-01-13T08:00:00Z,9,idle,,8\n"
        "sensor.outside_temperature,3.5,2025-01-13T08:00:00Z,,,,\n"
    )
    with pytest.raises(InputError, match="--column air=NAME"):
        read_logs([path])
    frame = read_logs([path], LogOptions({"air": "climate.hall"})).frame
    assert frame[["air", "valve", "setpoint"]].fillna(-1).to_numpy().tolist() == [
        [19.5, 1, 21],
        [21.2, 0, 21],
        [-1] * 3,
    ]
    assert frame["outdoor"].iloc[0] == 3.5


def test_accents_may_be_encoded_either_way(tmp_path):
    apart = unicodedata.normalize("NFD", "Küche")
    (tmp_path / "log.csv").write_text(f"time,zone,air\n2025-01-13T08:00Z,Küche,20\n2025-01-13T09:00Z,{apart},21\n")
    log = read_logs([tmp_path / "log.csv"], LogOptions(zone=apart))
    assert (log.zones, len(log.frame)) == (["Küche"], 2)
    assert site_zone("küche", ["hall", apart]) == apart
