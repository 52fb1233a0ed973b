"""A file as people save it reads the same as a clean one, or the message names the option that settles it."""

import numpy as np
import pandas as pd
import pytest

from ondol_gateway.logs import LogOptions, read_logs, table
from ondol_models.errors import InputError

# Across the night on which Brussels repeats an hour.
TIMES = pd.date_range("2024-10-26T20:00Z", periods=40, freq="20min", unit="us", name="time")
STEP = np.arange(40)
CLEAN = pd.DataFrame({"air": 20 + STEP / 8, "outdoor": STEP / 4 - 3, "heat": STEP % 5 * 617.0}, index=TIMES)
LOCAL = TIMES.tz_convert("Europe/Brussels")
BRUSSELS = {"timezone": "Europe/Brussels"}


@pytest.fixture
def read(tmp_path):
    def read(*texts, encoding="utf-8", **options):
        paths = [tmp_path / f"log{at}.csv" for at in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text.encode(encoding))
        return read_logs(paths, LogOptions(**options))

    return read


def csv(frame=CLEAN, times=None, name="time", **options):
    return frame.set_axis(frame.index if times is None else times).to_csv(index_label=name, **options)


def edited(change):
    return "\n".join(change(csv().splitlines())) + "\n"


def same(log, expected=CLEAN):
    pd.testing.assert_frame_equal(log.frame, expected, check_freq=False, check_dtype=False)


def thousands(group, decimal):
    return lambda value: f"{value:,.10g}".translate(str.maketrans(",.", group + decimal))


SPELLINGS = {
    "semicolons and decimal commas": (csv(sep=";", decimal=","), {}),
    "quoted decimal commas": (csv(decimal=","), {}),
    "tabs": (csv(sep="\t"), {}),
    "spaces": (csv(sep=" ", date_format="%Y-%m-%dT%H:%MZ"), {}),
    "bars": (csv(sep="|"), {}),
    "all quoted": (csv(quoting=1), {}),
    "padded": (csv().replace(",", " , "), {}),
    "thousands commas": (csv(float_format=thousands(",", ".")), {}),
    "thousands points": (csv(sep=";", float_format=thousands(".", ",")), {}),
    "thousands spaces": (csv(sep=";", float_format=thousands("\xa0", ",")), {}),
    "upper case": (csv().upper(), {}),
    "other names": (csv(CLEAN.set_axis(["Raumtemperatur", "T_ext", "HeatPower"], axis=1), name="Zeitstempel"), {}),
    "named columns": (csv(CLEAN.rename(columns={"air": "X1 [°C]"}), name="w"), {"columns": {"air": "x1"}}),
    "title": ("Heating log, house 3\nExported,2024-11-01 10:00\nTime zone,UTC\n\n" + csv(), {}),
    "sep line": ("sep=;\n" + csv(sep=";"), {}),
    "commented header": ("# logger 2\n# " + csv(), {}),
    "blank rows": (edited(lambda rows: [*rows[:5], "", "  ", ",,,", *rows[5:], ",,,"]), {}),
    "repeated header": (edited(lambda rows: [*rows[:9], rows[0], *rows[9:20], "\ufeff" + rows[0], *rows[20:]]), {}),
    "header again, renamed": (csv(CLEAN[:9]) + csv(CLEAN[9:], name="Date"), {}),
    "remarks": (edited(lambda rows: [*rows[:9], "# restart 2", "logger restarted", *rows[9:]]), {}),
    "totals": (csv() + "Total,897.5,75,49360\n", {}),
    "trailing separators": (edited(lambda rows: [rows[0], *(row + "," for row in rows[1:])]), {}),
    "remark after a row": (edited(lambda rows: [*rows[:3], rows[3] + ",door open", *rows[4:]]), {}),
    "cell of two lines": (csv(CLEAN.assign(remark="one\ntwo")), {}),
    "shuffled": (csv(CLEAN.sample(frac=1, random_state=1)), {}),
    "rows twice": (edited(lambda rows: rows + rows[5:20]), {}),
    "offsets": (csv(times=LOCAL), {}),
    "zone names": (csv(times=LOCAL.strftime("%Y-%m-%d %H:%M %Z")), {}),
    "local": (csv(times=LOCAL.tz_localize(None)), BRUSSELS),
    "local, newest first": (csv(CLEAN[::-1], LOCAL.tz_localize(None)[::-1]), BRUSSELS),
    "fixed offset": (csv(times=TIMES.tz_localize(None) + pd.Timedelta(hours=1)), {"timezone": "+01:00"}),
    "UTC in the header": (csv(times=TIMES.tz_localize(None), name="Time (UTC)"), BRUSSELS),
    "date and time apart": (csv(times=LOCAL.strftime("%d.%m.%Y|%H:%M"), name="Datum|Zeit").replace("|", ","), BRUSSELS),
    "Unix seconds": (csv(times=TIMES.asi8 // 10**6), BRUSSELS),
    "Unix milliseconds": (csv(times=TIMES.asi8 // 10**3), {}),
    "Unix nanoseconds": (csv(times=TIMES.asi8 * 1000), {}),
    "spreadsheet days": (csv(times=TIMES.asi8 / 86400e6 + 25569, sep=";", decimal=","), {}),
    "elapsed seconds": (csv(times=STEP * 1200), {"start": "2024-10-26T20:00Z"}),
    "elapsed hours": (csv(times=(STEP / 3).round(4), name="Time [h]"), {"start": "2024-10-26 22:00", **BRUSSELS}),
    "elapsed clock": (csv(times=[f"{n // 3}:{n % 3 * 20:02}:00" for n in STEP]), {"start": "2024-10-26T20:00Z"}),
    "units in headers": (csv((CLEAN * [1.8, 1, 1e-3] + [32, 273.15, 0]).set_axis(
        ["air (°F)", "outdoor [K]", "heat_kW"], axis=1)), {}),
    "units in cells": (csv(CLEAN.assign(heat=[f"{w / 1e3} kW" if w > 999 else f"{w}W" for w in CLEAN.heat])), {}),
    "units row": (csv(CLEAN / [1, 1, 1e3]).replace("\n", "\n,°C,°C,kW\n", 1), {}),
    "units by option": (csv(CLEAN * [1.8, 1.8, 1] + [32, 32, 0]), {"units": {"temperature": "F"}}),
    "long form": (CLEAN.reset_index().melt("time").to_csv(index=False), {}),
    "long form, local": (CLEAN.set_axis(LOCAL.tz_localize(None)).reset_index().melt("time").to_csv(), BRUSSELS),
} | {
    form: (csv(times=TIMES.strftime(form)), {})
    for form in (
        "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %H:%M", "%Y/%m/%d %H:%M", "%Y%m%dT%H%M%SZ", "%Y%m%d%H%M",
        "%d %b %Y %H:%M", "%B %d, %Y %I:%M %p", "%a, %d %b %Y %H:%M:%S GMT", "%d-%b-%y %H:%M", "%Y年%m月%d日 %H:%M",
    )
}  # fmt: skip


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_reads_as_the_clean_file(read, spelling):
    text, options = SPELLINGS[spelling]
    same(read(text, **options))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, encoding):
    same(read(csv().replace("outdoor", "Außen [°C]").replace("\n", "\r\n"), encoding=encoding))


SPRING = pd.date_range("2024-03-30T20:00Z", periods=40, freq="20min")
REFUSALS = {
    "--date-order dmy or --date-order mdy": ("time,air\n01/02/2024 10:00,20\n01/02/2024 11:00,21\n", {}),
    "two orders": ("time,air\n13/02/2024 10:00,20\n02/14/2024 11:00,21\n", {}),
    "line 17: .*--timezone": (csv(times=LOCAL.tz_localize(None)), {}),
    "as when clocks change": (csv(times=SPRING.tz_convert("Europe/Brussels").tz_localize(None)), {}),
    "never happened": (csv(times=SPRING.tz_localize(None)), BRUSSELS),
    "happened twice": (csv(CLEAN.set_axis(LOCAL.tz_localize(None)).sort_index()), BRUSSELS),
    "line 3: .*no time zone": ("time,air\n2024-01-01T10:00+01:00,20\n2024-01-01T11:00,21\n", {}),
    "Europe/Brussels": (csv(), {"timezone": "Brussels"}),
    "--decimal": ("time;heat\n2024-01-01;1,234\n2024-01-02;950\n", {}),
    "--unit air=F": (csv(CLEAN * [1.8, 1, 1] + [32, 0, 0]), {}),
    "--unit outdoor=F": (csv(CLEAN + 50).replace("air", "air [°F]"), {}),
    "--unit time=s": (csv(times=STEP * 15), {}),
    "--unit heat=": (csv().replace("heat", "heat [kcal/h]"), {}),
    "air .*is in kW": (csv().replace("air", "x [kW]"), {"columns": {"air": "x"}}),
    "--column air=NAME": (csv(CLEAN.set_axis(["room", "indoor", "heat"], axis=1)), {}),
    "--column ROLE=NAME": ("time,x\n2024-01-01,20\n", {}),
    "--column time=NAME": ("air,outdoor\n20,3\n21,4\n", {}),
    "--column zone=NAME": (csv(pd.concat([CLEAN, CLEAN + 1])), {}),
    "did you mean 'outdoor'": (csv(), {"columns": {"air": "outdor"}}),
    "line 2: more values": ("time,air\n2024-01-01,20,5\n2024-01-02,20,6\n", {}),
    "line 4: a quotation mark": (edited(lambda rows: [*rows[:3], '"' + rows[3], *rows[4:]]), {}),
    "line 42: a second header": (
        csv() + csv(CLEAN[["outdoor", "air", "heat"]], name="Date"),
        {},
    ),
    "line 2: '2024-13-45' is not a time": ("time,air\n2024-13-45,20\n", {}),
    "not a number": ("time,air\n2024-01-01,warm\n", {}),
    "no row has a time": ("date,x,air\n,20.0\n", {}),
    "is empty": ("", {}),
    "no table": ("time,air\n", {}),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_says_what_is_unclear(read, message):
    text, options = REFUSALS[message]
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_options_settle_it(read):
    text = "time;heat\n01/02/2024;1,234\n"
    assert read(text, date_order="dmy", decimal=",").frame.heat.to_dict() == {pd.Timestamp("2024-02-01T00Z"): 1.234}
    assert read(text, date_order="mdy", decimal=".").frame.heat.to_dict() == {pd.Timestamp("2024-01-02T00Z"): 1234}


@pytest.mark.parametrize("cell", ["unavailable", "-999", "−999", "#N/A", "inf", "85", "-127", "about 20"])
def test_a_cell_without_a_reading_is_missing_and_reported(read, cell):
    log = read(csv().replace("20.25,", cell + ","))
    same(log, CLEAN.assign(air=CLEAN.air.mask(STEP == 2)))
    assert any("dropped air" in note and note.endswith("line 4") for note in log.notes)


def test_ragged_rows_are_reported(read):
    log = read(edited(lambda rows: [*rows[:2], rows[2] + ",7", *rows[3:-1], rows[-1].rpartition(",")[0]]))
    same(log, CLEAN.assign(heat=CLEAN.heat.mask(STEP == 39)).drop(TIMES[1]))
    assert "columns: line 3" in log.notes[0]
    assert "empty: line 41" in log.notes[1]


def test_flow_temperature_is_the_supply_and_valves_may_be_per_cent(read):
    log = read("time,Flow temp,Flow (l/h),Valve\n2024-01-01,35,120,40\n")
    assert log.frame.iloc[0].to_dict() == {"supply": 35, "valve": 0.4, "flow": 2}


def test_a_meter_gives_the_mean_power_up_to_each_row(read):
    total = 1000 + (CLEAN.heat / 3000).cumsum()
    log = read(csv(CLEAN.drop(columns="heat").assign(**{"heat [kWh]": total})))
    same(log, CLEAN.assign(heat=CLEAN.heat.mask(STEP == 0)))


def test_files_may_overlap_or_hold_different_columns(read):
    same(read(csv(CLEAN[15:]), csv(CLEAN[:25], sep=";")))
    same(read(csv(CLEAN[["air", "heat"]]), CLEAN[["outdoor"]].reset_index().melt("time").to_csv()))


def test_zones(read):
    both = csv(pd.concat([CLEAN.assign(zone="01"), (CLEAN + 1).assign(zone="NA")]).drop(columns="outdoor"))
    with pytest.raises(InputError, match=r"'01', 'NA'.*--zone"):
        read(both).single_zone()
    with pytest.raises(InputError, match="no zone 'hall'"):
        read(both, zone="hall")
    with_weather = read(both, csv(CLEAN[["outdoor"]]), zone="01")
    pd.testing.assert_frame_equal(with_weather.single_zone(), CLEAN, check_freq=False)


def test_values_logged_on_change_fill_a_regular_log(read):
    steady = pd.DataFrame({"air": 20.0 + (STEP + 1) * 3 // 4 / 4, "valve": 1.0 * (STEP // 9 % 2)}, index=TIMES)
    same(read(steady.where(steady.diff() != 0).reset_index().melt("time").dropna().to_csv()), steady)


def test_a_gap_in_a_series_logged_by_the_clock_stays_a_gap(read):
    gappy = CLEAN.assign(air=20.0 + STEP // 2).mask(np.outer(STEP // 10 == 2, [True, False, False]))
    same(read(gappy.reset_index().melt("time").dropna().to_csv()), gappy)


def test_events_hold_until_the_next_and_act_after_their_row(read):
    log = read(
        "entity_id,state,last_changed\n"
        "sensor.a,20,2024-01-01T00:00:00Z\nsensor.a,unavailable,2024-01-01T00:31:07Z\nsensor.a,21,2024-01-01T02:00:00Z\n"
        "switch.b,off,2024-01-01T00:00:00Z\nswitch.b,on,2024-01-01T00:10:03Z\nswitch.b,off,2024-01-01T01:00:01Z\n",
        columns={"air": "sensor.a", "valve": "switch.b"},
    )
    np.testing.assert_array_equal(log.frame, [[20, 0], [20, 1], [np.nan, 1], [np.nan, 0], [21, 0]])
    np.testing.assert_array_equal(log.single_zone().valve[log.frame.index], [np.nan, 0, 1, 1, 0])


def changes(rows):
    """A long-form export of each column's changes, each logged some seconds late."""
    parts = [
        column[column.diff() != 0].dropna().rename("state").reset_index().assign(entity_id=name)
        for name, column in rows.items()
    ]
    late = pd.concat(parts, ignore_index=True)
    return late.assign(time=late.time + pd.to_timedelta(late.index * 7 % 20, "s")).to_csv(index=False)


def test_the_silences_of_a_log_of_changes_are_no_gaps_to_a_fit(read):
    log = read(changes(pd.DataFrame({"air": 20.0 + STEP // 13, "valve": 1.0 * (STEP // 9 % 2)}, index=TIMES)))
    rows = log.single_zone()[1:]
    assert np.diff(log.frame.index).max() > pd.Timedelta(hours=2)
    assert np.diff(rows.index).max() <= pd.Timedelta(minutes=15)
    assert rows.asof(TIMES[[7, 15, 25]]).to_numpy().tolist() == [[20, 0], [21, 1], [21, 0]]


def test_a_meter_logged_on_change_stood_still_while_it_was_silent(read):
    heat = pd.Series(np.where(STEP // 10 == 1, 0, 900.0 + 600 * (STEP % 3)), TIMES)
    heat.iloc[[3, 21]] = 30, 3000
    rows = read(changes((heat.cumsum() / 3000).to_frame("heat_kwh"))).single_zone().heat
    assert rows.asof(TIMES[[12, 18]]).tolist() == [0, 0]
    assert (rows * rows.index.to_series().diff().dt.total_seconds()).sum() == pytest.approx(heat[1:].sum() * 1200)


def test_flux_annotations_tags_and_units(read):
    header = "#group,false,false,false,false,true,true,true\n#datatype,string,long,dateTime:RFC3339,double,string,string,string\n#default,_result,,,,,,\n,result,table,_time,_value,_field,_measurement,place\n"  # noqa: E501
    text = f"{header},,0,2024-01-01T00:00:00Z,68,value,°F,hall\n\n{header},,1,2024-01-01T00:00:00Z,5,value,°C,yard\n"
    assert read(text, columns={"air": "hall", "outdoor": "yard"}).frame.to_numpy().tolist() == [[20, 5]]


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS", "MAX_LINE"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(table, limit, 3)
    with pytest.raises(InputError, match="limit of 3"):
        read(csv())


def test_damage_gives_a_log_or_a_message(read):
    random = np.random.default_rng(0)
    sources = [text[:700] for text, _ in SPELLINGS.values()]
    outcomes = set()
    for source in sources * 2:
        characters = list(source)
        for at in random.integers(len(characters), size=random.integers(1, 9)):
            characters[at] = random.choice(["", '"', ",", ";", "\n", "9", "-", ".", " ", "é", "#", "e99", "\t"])
        try:
            outcomes.add(read("".join(characters)).frame.index.is_monotonic_increasing)
        except InputError as error:
            outcomes.add("log0.csv" in str(error) and "message")
    assert outcomes == {True, "message"}
