"""One room, as other systems export it. The layouts imitate theirs; none of these files came from the system itself."""

import numpy as np
import pandas as pd
import pytest

from ondol_gateway.logs import LogOptions, read_logs, table
from ondol_models.errors import InputError

TIMES = pd.date_range("2025-01-13T00:00Z", periods=36, freq="h", unit="us", name="time")
STEP = np.arange(36)
ROOM = pd.DataFrame(
    {"air": 20 + np.sin(STEP / 4), "outdoor": 3 + 2 * np.cos(STEP / 5), "heat": 1000 + 700 * np.sin(STEP / 2)}, TIMES
).round({"air": 1, "outdoor": 1, "heat": 0})
TOTAL = 5000 + ROOM.heat.cumsum() / 1000
ISO = "{t:%Y-%m-%dT%H:%M:%SZ}"
FLUX = "#datatype,string,long,dateTime:RFC3339,double,string{0}\n,result,table,_time,_value,_field{1}"


def export(header, row, rows=slice(None)):
    """`row` may name t, local, n, unix, air, outdoor, heat, kw, total, and the temperatures in °F."""
    lines = [
        row.format(
            t=t,
            local=t.tz_convert("Europe/Brussels"),
            n=n + 1,
            unix=int(t.timestamp()),
            air=air,
            outdoor=outdoor,
            heat=heat,
            kw=heat / 1000,
            total=TOTAL.iloc[n],
            air_f=air * 1.8 + 32,
            outdoor_f=outdoor * 1.8 + 32,
            days=int(t.timestamp()) // 86400 + 25569,
            end=t + pd.Timedelta(hours=1),
            fraction=t.hour / 24,
        )
        for n, (t, air, outdoor, heat) in enumerate(ROOM.itertuples())
    ]
    return "\n".join([*filter(None, [header]), *lines[rows], ""])


@pytest.fixture
def read(tmp_path):
    def read(*texts, units=None, **columns):
        paths = [tmp_path / f"log{at}.csv" for at in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        return read_logs(paths, LogOptions(columns, units or {}))

    return read


def check(log, expected):
    pd.testing.assert_frame_equal(log.frame, expected, check_freq=False, check_dtype=False)


AIR_TIMES = {
    "Date,Time": ("{t:%Y-%m-%d,%H%M}", "{t:%Y%m%d,%H%M%S}", "{t:%d.%m.%Y,%H.%M}", "{t:%d/%m/%Y,%Hh%M}",
                  "{t:%Y-%m-%d},1899-12-30 {t:%H:%M:%S}", "{t:%Y-%m-%d},1970-01-01 {t:%H:%M}", "{days},{fraction}",
                  "{t:%d.%m.%Y,%H:%M}-{end:%H:%M}", "{t:%Y-%m-%d %H:%M},{n}"),
    "date,hour": ("{t:%Y-%m-%d},{t.hour}",),
    "Year,Month,Day,Hour,Minute": ("{t.year},{t.month},{t.day},{t.hour},0",),
    "time": ("{local:%a %b %d %H:%M:%S %Z %Y}", "{t:%H:%M:%S %d/%m/%Y}", "{t:%d.%m.%Y um %H:%M Uhr}",
             "lundi {t:%d} janv. {t:%Y à %H:%M}", "{t:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}", '"{n}","{t}"'),
    "Time (UTC),Time (local)": ("{t:%F %T},{local:%F %T}",),
    "Timestamp,Elapsed (s)": ("{t},{n}",),
    "timestamp,date": ("{unix},{local:%F %T}", "{unix},{local:%F}"),
    "datetime,timestamp": ("{local:%F %T},{unix}",),
    "date,T": ("{t},{outdoor}",),
    "YYYYMMDD,HH,T": ("{t:%Y%m%d,%H},{heat}",),
    "last_updated_ts": ("{unix}.0",),
    "MESS_DATUM": ("{t:%Y%m%d%H}",),
    "Time (CET)": ("{local:%F %T}",),
    "Time (Europe/Brussels)": ("{local:%F %T}",),
    "Time (UTC +01:00)": ("{local:%F %T}",),
    "Logger 5\nTime zone: Europe/Brussels\n\ntime": ("{local:%F %T}",),
    "time,timezone": ("{local:%F %T},Europe/Brussels",),
}  # fmt: skip


@pytest.mark.parametrize(("header", "time"), [(header, time) for header, times in AIR_TIMES.items() for time in times])
def test_times(read, header, time):
    check(read(export(f"{header},air", time + ",{air}")), ROOM[["air"]])


BOTH = {"air": "hall", "outdoor": "yard"}
EXPORTS = {
    "Chronograf": ('"time","°F.mean_value","kW.mean_value"', f'"{ISO}","{{outdoor_f}}","{{kw}}"',
                   {"outdoor": "°F.mean_value", "heat": "kW.mean_value"}),
    "units among words": ("time,outdoor_degF_mean,heat_kw_avg", "{t},{outdoor_f},{kw}",
        {"outdoor": "#2", "heat": "#3"}),
    "units run on": ("time,outdoorTempF,heatKW", "{t},{outdoor_f},{kw}", {"outdoor": "#2", "heat": "#3"}),
    "letters that are no units": ("time,T_room_W,T_s", "{t},{air},{outdoor}", {"air": "T_room_W", "outdoor": "T_s"}),
    "units above": ("Unit,°F,kW\nTime,outdoor,heat", "{t},{outdoor_f},{kw}", {"outdoor": "#2", "heat": "#3"}),
    "units on a second line": ('Time,"outdoor\n(°F)","heat\n(kW)"', "{t},{outdoor_f},{kw}",
        {"outdoor": "#2", "heat": "#3"}),
    "iButton": ("Part Number: DS1922L\n\nDate/Time,Unit,Value", "{t:%d/%m/%y %T},F,{outdoor_f}", {"outdoor": "Value"}),
    "HOBO": ('"Plot Title: 2"\n"#","Date Time, GMT+01:00","Temp, °F (LGR S/N: 2045)"',
        "{n},{local:%m/%d/%y %I:%M:%S %p},{air_f}",
             {"air": "Temp"}),
    "NIBE": ("Divisors\t\t10\nDate\tTime\tBT1", "{t:%F\t%T}\t{outdoor}e1", {"outdoor": "BT1"}),
    "Open-Meteo": ("latitude,utc_offset_seconds,timezone\n50.8,3600,Europe/Berlin\n\ntime,temperature_2m (°C)",
                   "{local:%FT%H:%M},{outdoor}", {"outdoor": "temperature_2m"}),
    "emoncms": ("", "{unix},{air},{outdoor}", {"air": "#2", "outdoor": "#3"}),
    "two columns of one name": (",Hall,Yard\nTime,air,air", "{t},{air},{outdoor}", {"air": "#2", "outdoor": "#3"}),
    "spaces in the time too": ("time air", "{t:%F %T} {air}", {"air": "air"}),
    "Home Assistant's statistics": ("statistic_id,unit,start,mean,state",
        "hall,°C,{t},{air},\nyard,°F,{t},,{outdoor_f}", BOTH),
    "InfluxDB 1": ("name,tags,time,mean",
        '°C,"a=b,id=hall",{unix}000000000,{air}\n°F,id=yard,{unix}000000000,{outdoor_f}', BOTH),
    "Flux by room": (",result,table,_time,_value,_measurement,room",
        ",,0,{t},{air},h,hall\n,,1,{t},{outdoor},h,yard", BOTH),
    "ioBroker": ("id,ts,val,ack", "hall,{unix}000,{air},true\nyard,{unix}000,{outdoor},true", BOTH),
    "a row for each device": ("time,sensor,temperature", "{t},hall,{air}\n{t},yard,{outdoor}", BOTH),
    "devices with fields": ("time,device,temp,rh", "{t},a,{air},40\n{t},b,{outdoor},80",
        {"air": "a/temp", "outdoor": "b/temp"}),
}  # fmt: skip


@pytest.mark.parametrize("system", EXPORTS)
def test_exports(read, system):
    header, row, columns = EXPORTS[system]
    check(read(export(header, row), **columns), ROOM[list(columns)])


@pytest.mark.parametrize("rows", [slice(3), slice(None)])
@pytest.mark.parametrize("order", [1, -1])
def test_tables_with_other_columns_are_all_read(read, order, rows):
    tables = [
        export(FLUX.format("", ""), ",,0,{t},{air},air", rows),
        export(FLUX.format(",string", ",place"), ",,1,{t},{outdoor},outdoor,roof", rows),
    ]
    check(read("\n".join(tables[::order] * 3)), ROOM[["air", "outdoor"]][rows])


def test_files_joined_end_to_end_may_order_their_columns_differently(read, monkeypatch):
    text = export("time,air,heat", "{t},{air},{heat}", slice(9)) + export(
        "heat,air,time", "{heat},{air},{t}", slice(9, 99)
    )
    check(read(text), ROOM[["air", "heat"]])
    monkeypatch.setattr(table, "MAX_TABLES", 2)
    with pytest.raises(InputError, match="limit of 2 tables"):
        read(text * 2)


def test_files_with_the_same_header_are_told_apart_by_name(read):
    texts = [export("time,value", "{t},{" + role + "}") for role in BOTH]
    check(read(*texts, air="log0.csv", outdoor="log1.csv/value"), ROOM[[*BOTH]])


def test_a_sensor_that_was_replaced_is_one_series(read):
    header = "time,device,air"
    check(read(export(header, "{t},a,{air}", slice(9)) + export("", "{t},b,{air}", slice(9, 99))), ROOM[["air"]])


def test_a_date_written_once_a_day_and_a_clock_that_was_not_set(read):
    text = export("Date;Time;air", "{t:%d.%m.%Y;%H:%M};{air}")
    sparse = "\n".join(line if at == 0 or ";00:00" in line else line[10:] for at, line in enumerate(text.splitlines()))
    check(read(sparse), ROOM[["air"]])
    check(read(text + "01.01.2000;00:05;19\n"), ROOM[["air"]])


def test_cells_with_units_of_their_own(read):
    text = "time,heat\n" + "".join(
        f"{t},{cell}\n" for t, cell in zip(TIMES, ["500 mW", "900 W", "1.3 kW", "1.3 K"], strict=False)
    )
    for units in ({}, {"heat": "W"}):
        assert read(text, units=units).frame["heat"].tolist() == [0.5, 900, 1300, 1300]
    assert read(f"time,heat\n{TIMES[0]},1.3 K\n{TIMES[1]},900\n").frame["heat"].tolist() == [1300, 900]


def test_a_wide_table_may_hold_a_switch_only_where_it_changes(read):
    whole = ROOM[["air"]].assign(valve=1.0 * (STEP // 7 % 2))
    check(read(whole.assign(valve=whole.valve.where(whole.valve.diff() != 0)).to_csv()), whole)
    sampled = whole.assign(valve=whole.valve.where(STEP % 3 == 0))
    check(read(sampled.to_csv()), sampled)


def test_a_mean_timed_at_its_start_acts_after_its_row(read):
    log = read(export("Start,heat", "{t},{heat}"))
    check(log, ROOM[["heat"]])
    pd.testing.assert_series_equal(log.single_zone().heat, ROOM.heat.shift(), check_freq=False)


def test_codes_for_no_reading_count_only_far_from_the_readings(read):
    for scale, expected in ((1, np.nan), (30, 65535)):
        heat = (ROOM.heat * scale).mask(STEP == 3, 65535)
        np.testing.assert_equal(read(heat.to_csv()).frame["heat"].iloc[3], expected)


QUESTIONS = {
    "--unit heat=kWh for": ("time,meter", "{t},{total}", {"heat": "meter"}),
    "named as an energy": ("time,HeatGenerated", "{t},{heat}", {"heat": "#2"}),
    "--unit heat=kWh/row": ("time,heat (kWh)", "{t},{kw}", {}),
    "too cold for °F": ("time,T_f", "{t},{air}", {"floor": "T_f"}),
    "leaves summer time open": ("Time zone,UTC+1\ntime,air", "{local:%F %T},{air}", {}),
    "times of the columns after it": ("time,air,timestamp,outdoor", "{t},{air},{end},{outdoor}", {}),
    "'#2', '#3'; choose": ("time,air,air", "{t},{air},{outdoor}", {}),
    "--column zone=location": ("time,location,air", "{t},hall,{air}\n{t:%F %H:07Z},yard,{outdoor}", {}),
    "'heat', which is not a number": ("time,valve", "{t},off\n{t:%F %H:07Z},heat", {}),
    "--decimal": ("time;heat", "{t};754\n{t:%F %H:07Z};1.336", {}),
}


@pytest.mark.parametrize("message", QUESTIONS)
def test_what_was_open_to_doubt_is_asked(read, message):
    header, row, columns = QUESTIONS[message]
    with pytest.raises(InputError, match=message):
        read(export(header, row), **columns)


@pytest.mark.parametrize(
    "total",
    [
        TOTAL[::-1],
        ROOM.heat.groupby(TIMES.day).cumsum(),
        pd.concat([TOTAL, TOTAL + 9], keys=["a", "b"], names=["zone"]),
    ],
)
def test_a_meter_without_a_unit_is_never_taken_for_watts(read, total):
    with pytest.raises(InputError, match="rises as a meter does"):
        read(total.rename("x").to_csv(), heat="x")


@pytest.mark.parametrize("wrong", [0, np.nan, 999_999.9, 17])
@pytest.mark.parametrize("rows", [[9], [9, 10, 11]])
def test_a_meter_that_is_misread_or_unread_keeps_its_energy(read, wrong, rows):
    total = TOTAL.mask(np.isin(STEP, rows), wrong).rename("kWh.last_value")
    heat = read(total.to_csv(), heat="kWh.last_value").frame["heat"]
    assert heat.sum() == pytest.approx(ROOM.heat[1:].sum())
    assert heat.max() <= ROOM.heat.max() + 1e-6


@pytest.mark.parametrize("shift", [-5000, 90_000])
def test_a_meter_that_is_replaced_loses_one_interval(read, shift):
    heat = read((TOTAL + shift * (STEP >= 20)).rename("heat [kWh]").to_csv()).frame["heat"]
    np.testing.assert_allclose(heat, ROOM.heat.mask(np.isin(STEP, [0, 20])))


def test_each_zone_has_its_own_meter(read):
    both = pd.concat([TOTAL, TOTAL * 2], keys=["a", "b"], names=["zone"]).rename("heat [kWh]")
    sums = read(both.to_csv()).frame.groupby("zone")["heat"].sum()
    assert sums.tolist() == pytest.approx([ROOM.heat[1:].sum(), 2 * ROOM.heat[1:].sum()])


def test_energy_row_by_row(read):
    kept = ROOM[["heat"]][STEP // 5 != 3]
    check(read((kept / 1000).add_suffix(" (kWh)").to_csv(), units={"heat": "kWh/row"}), kept)


def test_seconds_elapsed_beside_a_date_are_no_time_of_day(read):
    log = read("date,time,air\n" + "".join(f"2025-01-13,{600 * n},20\n" for n in range(12)))
    assert set(np.diff(log.frame.index)) == {pd.Timedelta(minutes=10)}


def test_damage_gives_a_log_or_a_message(read):
    random, outcomes = np.random.default_rng(0), set()
    sources = [(export(header, row, slice(4)), columns) for header, row, columns in EXPORTS.values()]
    sources += [
        (export(f"{name},air", row + ",{air}", slice(4)), {}) for name, rows in AIR_TIMES.items() for row in rows
    ]
    for source, columns in sources:
        characters = list(source)
        for at in random.integers(len(characters), size=random.integers(1, 5)):
            characters[at] = random.choice(["", '"', ",", ";", "\n", "9", "-", ".", " ", "é", "#", "e99", "\t"])
        try:
            outcomes.add(read("".join(characters), **columns).frame.index.is_monotonic_increasing)
        except InputError as error:
            outcomes.add("log0.csv" in str(error) and "message")
    assert outcomes == {True, "message"}
