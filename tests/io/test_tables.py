"""Tables, arrays and headset exports."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import eegnb
from eegnb import EegnbError, EegnbWarning
from eegnb.io import LoadOptions, load
from eegnb.io.labels import EMOTIV
from eegnb.io.readers import text

NAMES = ["Fp1", "Fp2", "Cz"]
UV = np.random.default_rng(0).normal(scale=20, size=(600, 3)).round(2) + [0, 4000, -300]


def write(lines, name="a.csv", encoding="utf-8", ending="\n"):
    Path(name).write_bytes((ending.join(lines) + ending).encode(encoding))
    return name


def rows(*columns, separator=","):
    return [separator.join(map(str, row)) for row in zip(*columns, strict=True)]


def table(times=None, heading="time"):
    times = np.arange(600) / 250 if times is None else times
    return [f"{heading},Fp1,Fp2,Cz", *rows(times, *UV.T)]


def assert_is_the_table(raw, sfreq=250, names=NAMES):
    assert (raw.info["sfreq"], raw.copy().pick("eeg").ch_names) == (sfreq, names)
    np.testing.assert_allclose(raw.get_data("eeg") * 1e6, UV.T, atol=1e-6)


def events(raw):
    pairs = zip(raw.annotations.onset, raw.annotations.description, strict=True)
    return [(round(onset_s * raw.info["sfreq"]), text) for onset_s, text in pairs]


def clock(seconds):
    return f"{seconds // 3600 % 24:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:06.3f}"


TIMES = {
    "time": lambda s: f"{s:.4f}",
    "Time (ms)": lambda s: f"{1000 * s:.1f}",
    "t": lambda s: f"{1000 * s:.0f}",
    "Timestamp": lambda s: f"{1.7e9 + s:.3f}",
    "Clock": lambda s: clock(86_399 + s),
    "DateTime": lambda s: f"2024-03-01T{clock(50_000 + s)}",
}


@pytest.mark.slow
@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "   "])
@given(
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], ["Ruhe, Augen geöffnet", ""], ["# run 3", "# 2024-03-01"]]),
    time=st.sampled_from(list(TIMES)),
    unit=st.sampled_from([("", 1), ("", 1e-6), (" [µV]", 1), (" (mV)", 1e-3), ("_V", 1e-6)]),
    trailing=st.booleans(),
    empty_rows=st.booleans(),
)
def test_every_way_of_saving_a_table_gives_the_same_recording(
    separator, decimal, encoding, ending, title, time, unit, trailing, empty_rows
):
    cells = [
        [TIMES[time](n / 250), *(f"{x * unit[1]:.10g}" for x in UV[n])] for n in range(len(UV))
    ]
    quote = '"' if separator == decimal else ""
    cells = [[quote + cell.replace(".", decimal) + quote for cell in row] for row in cells]
    cells.insert(0, [time, *(name + unit[0] for name in NAMES)])
    if empty_rows:
        cells[1:1], cells[300:300] = [[""]], [[""] * 4]
    lines = [separator.join(row) + separator * trailing for row in cells]
    raw = eegnb.read(write(title + lines, "a.TXT", encoding, ending))
    assert_is_the_table(raw)
    assert raw.ch_names == NAMES and not len(raw.annotations)


@pytest.mark.slow
@pytest.mark.parametrize("sfreq", [128, 160, 256, 300, 500, 512, 800, 1024, 2048])
@pytest.mark.parametrize("decimals", [2, 3, 4])
def test_rounded_times_give_the_exact_rate_and_no_gaps(sfreq, decimals):
    times = np.round(np.arange(10 * sfreq) / sfreq, decimals)
    raw = eegnb.read(write(["time,Cz", *rows(times, np.resize(UV[:, 0], len(times)))]))
    assert (raw.info["sfreq"], raw.n_times) == (sfreq, len(times))


def test_a_rate_that_is_not_whole_stays_so():
    assert eegnb.read(write(table(np.arange(600) / 173.61))).info["sfreq"] == 173.61


@pytest.mark.parametrize("gap", ["rows", "cells", "nan"])
def test_missing_samples_are_bridged_and_annotated(gap):
    lines = table()
    filler = {"rows": None, "cells": ",,,", "nan": ",NaN,NaN,NaN"}[gap]
    lines[101:111] = [f"{n / 250}{filler}" for n in range(100, 110)] if filler else []
    raw = eegnb.read(write(lines))
    assert events(raw) == [(100, "BAD_missing")] and raw.annotations.duration == pytest.approx(0.04)
    np.testing.assert_allclose(raw.get_data()[:, 110:] * 1e6, UV[110:].T)
    assert raw.get_data()[1].min() > 3800e-6


def test_late_packets_are_no_gap_but_lost_ones_are():
    times = (np.arange(5120) // 12 * 12 + 12) / 256
    times[1200:1260] = times[1260]
    kept = np.r_[:3000, 3252:5120]
    raw = eegnb.read(write(["time,Cz", *rows(times[kept], np.resize(UV[:, 0], len(kept)))]))
    assert raw.info["sfreq"] == 256 and events(raw) == [(3000, "BAD_missing")]
    assert abs(raw.n_times - 5120) <= 12


@pytest.mark.parametrize("jump_s", [-100, 1e6])
def test_a_clock_that_jumps_far_leaves_a_marked_join(jump_s):
    raw = eegnb.read(write(table(np.arange(600) / 250 + jump_s * (np.arange(600) >= 300))))
    assert_is_the_table(raw)
    assert events(raw) == [(300, "BAD boundary"), (300, "EDGE boundary")]


def test_pieces_join_up(monkeypatch):
    monkeypatch.setattr(text, "CELLS_PER_PIECE", 100)
    marks = np.where(np.arange(600) % 250 == 7, "go", "")
    raw = eegnb.read(write(["time,Fp1,Fp2,Cz,Event", *rows(np.arange(600) / 250, *UV.T, marks)]))
    assert_is_the_table(raw)
    assert events(raw) == [(7, "go"), (257, "go"), (507, "go")]


def test_a_table_needs_no_header():
    numbered = ["Ch1", "Ch2", "Ch3"]
    assert_is_the_table(eegnb.read(write(table()[1:])), names=numbered)
    assert_is_the_table(eegnb.read(write(rows(*UV.T)), sfreq=100), 100, numbered)


def test_one_column_with_decimal_commas_is_not_two():
    raw = eegnb.read(write(["Cz", *(f"{x}".replace(".", ",") for x in UV[:, 1])]), sfreq=100)
    np.testing.assert_allclose(raw.get_data() * 1e6, [UV[:, 1]])


def test_numbered_columns_and_rows_are_no_samples():
    raw = eegnb.read(write([",0,1,2", *rows(range(600), *UV.T)]), sfreq=250)
    assert_is_the_table(raw, names=["0", "1", "2"])


def test_bookkeeping_is_no_eeg_even_beside_unknown_names():
    n = np.arange(600)
    lines = ["a,b,c,tick,ax,Event Date,Timestamp_ms", *rows(*UV.T, n % 100, n % 3, 0 * n, n)]
    assert_is_the_table(eegnb.read(write(lines)), 1000, ["a", "b", "c"])


def test_channels_may_be_rows():
    columns = zip(*(line.split(",") for line in table()), strict=True)
    assert_is_the_table(eegnb.read(write([",".join(column) for column in columns])))


def test_the_rate_and_unit_may_stand_above_the_header():
    lines = ["Samples: 600", "Sampling rate;250 Hz", "Unit;mV", "Fp1;Fp2;Cz"]
    assert_is_the_table(eegnb.read(write(lines + rows(*UV.T / 1000, separator=";"))))


@pytest.mark.filterwarnings("ignore:.*unit may be wrong")
def test_a_guessed_unit_is_listed_and_can_be_overruled():
    assert any("microvolts" in x for x in load(Path(write(table())), LoadOptions()).assumptions)
    np.testing.assert_allclose(eegnb.read("a.csv", unit="mV").get_data(), UV.T / 1000)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["Fp1,Fp2,Cz", *rows(*UV.T)], "--sfreq"),
        (table(range(600)), "only count the rows"),
        (table(np.arange(600) * 0.5, "time_s"), "not usable EEG"),
        (["Dear diary,", "nothing today."], "no rows of numbers"),
        ([line.replace(".", ",") for line in table()], "decimal commas"),
        ([*table()[:500], "2,3,4,5,6", *table()[500:]], "more cells"),
    ],
)
def test_what_cannot_be_known_is_named(lines, message):
    with pytest.raises(EegnbError, match=message):
        eegnb.read(write(lines))


def test_spoilt_cells_a_row_of_units_and_a_total_do_not_shift_the_table():
    head, first, *rest = table()
    spoilt = "#DIV/0!," + first.partition(",")[2]
    assert_is_the_table(eegnb.read(write([head, "s,-,-,-", spoilt, *rest, "Total,1,2,3"])))
    raw = eegnb.read(write([head, "0.0,about 3,1.5,2.5", *rest]))
    assert (raw.ch_names, events(raw)) == (NAMES, [(0, "BAD_missing")])
    with pytest.raises(EegnbError, match="not numbers, such as '.300"):
        eegnb.read(write([head, *(row.rpartition(",")[0] + ",(300)" for row in rest)]))


def test_a_table_cut_in_mid_row_opens_with_a_warning():
    Path("a.csv").write_text("\n".join(table()) + "\n2.4,1", "utf-8")
    with pytest.warns(EegnbWarning, match="cut short"):
        assert_is_the_table(eegnb.read("a.csv"))


@given(st.binary(max_size=300) | st.text('0123456789.,;:- \n"#eCz', max_size=300).map(str.encode))
@pytest.mark.filterwarnings("ignore")
def test_any_bytes_give_a_finite_recording_or_a_sentence(content):
    Path("a.csv").write_bytes(content)
    try:
        assert np.isfinite(eegnb.read("a.csv", sfreq=100).get_data()).all()
    except EegnbError as error:
        assert "a.csv" in str(error) and "\n" not in str(error)


def test_wearable_sensing_dsi():
    head = ["# Mains_Frequency_(Hz) =,60,,,", "# Sample_Frequency_(Hz) =,300,,,"]
    head += ["# Sensor_Data_Units =,uV,,,", "# Patient_Name =,Ann Other,,,"]
    head += [
        "Time,Fp1,Fp2,Cz,CM,X1,X2,X3,Trigger,Time_Offset,ADC_Status,ADC_Sequence,Event,Comments"
    ]
    n, noise = np.arange(600), UV[::-1, 0]
    words = np.where(n == 450, "eyes shut", "")
    body = rows(
        (n / 300).round(4), *UV.T, *[noise] * 4, 1 * (n == 30), 0 * n, 0 * n, n % 256, 0 * n, words
    )
    loaded = load(Path(write(head + body)), LoadOptions())
    assert_is_the_table(loaded.raw, 300)
    assert events(loaded.raw) == [(30, "Trigger/1"), (450, "eyes shut")]
    assert "Ann" not in str(loaded.assumptions)


def test_emotiv_with_its_names_in_one_cell():
    labels = ["COUNTER", "INTERPOLATED", *EMOTIV, "RAW_CQ", "CQ_AF3", "GYROX", "GYROY", "MARKER"]
    head = "title:a, recorded:01.02.15 10.00.00, sampling:128, subject:Ann, "
    head += f"labels:{' '.join(labels)}, chan:21, units:emotiv"
    n = np.arange(600)
    body = rows(n % 129, 0 * n, *[UV[:, 1]] * 14, n, n, n, n, 3 * (n == 64), separator=", ")
    raw = eegnb.read(write([head, *body]))
    assert (raw.info["sfreq"], raw.copy().pick("eeg").ch_names) == (128, EMOTIV)
    assert events(raw) == [(64, "3")]
    np.testing.assert_allclose(raw.get_data("O1")[0] * 1e6, UV[:, 1])


def test_mind_monitor_with_its_event_rows():
    times = [f"2020-01-01 {clock(40_000 + n // 12 * 12 / 256)}" for n in range(2560)]
    signal = np.resize(UV[:, 0] + 800, 2560)
    body = rows(times, [0.5] * 2560, *[signal] * 5, [1] * 2560)
    body.insert(100, f"{times[100]},,,,,,,,/muse/elements/blink")
    head = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,HSI_TP9,Elements"
    raw = eegnb.read(write([head, *body]))
    assert raw.copy().pick("eeg").ch_names == ["TP9", "AF7", "AF8", "TP10"]
    assert (raw.info["sfreq"], raw.n_times) == (256, 2560)
    assert events(raw) == [(100, "/muse/elements/blink")]


def test_old_openbci_shows_lost_packets_by_its_counter():
    head = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz", "%First Column = SampleIndex"]
    body = rows(np.arange(600) % 256, *[UV[:, 0]] * 8, *[[0.1] * 600] * 3, separator=", ")
    raw = eegnb.read(write(head + body[:254] + body[258:], "a.txt"))
    assert (raw.n_times, raw.get_channel_types().count("eeg")) == (600, 8)
    assert events(raw) == [(254, "BAD_missing")]


def test_arrays_bring_their_rate_and_names():
    np.savez("a.npz", data=UV.T * 1e-6, sfreq=250, ch_names=NAMES)
    savemat("a.mat", {"rec": {"x": UV, "Fs": 250, "labels": np.array(NAMES, object)}})
    np.save("a.npy", UV)
    assert_is_the_table(eegnb.read("a.npz"))
    assert_is_the_table(eegnb.read("a.mat"))
    assert_is_the_table(eegnb.read("a.npy", sfreq=250), names=["Ch1", "Ch2", "Ch3"])
    np.save("a.npy", np.array([{}], object))
    with pytest.raises(EegnbError, match="Python objects"):
        eegnb.read("a.npy", sfreq=250)


@pytest.mark.parametrize("take_turns", [True, False])
@pytest.mark.parametrize(
    ("heading", "names"), [("channel", "ABC"), ("where", NAMES), ("Electrode", (1, 2, 3))]
)
def test_a_table_in_long_form_is_refused_and_not_read_as_one_channel(heading, names, take_turns):
    cells = [(row, column) for row in range(600) for column in range(3)]
    cells = cells if take_turns else sorted(cells, key=lambda cell: cell[1])
    lines = [f"{row / 250},{names[column]},{UV[row, column]}" for row, column in cells]
    with pytest.raises(EegnbError, match="wide form"):
        eegnb.read(write([f"time,{heading},value", *lines]))


@pytest.mark.parametrize("heading", ["time,channel,value", "time,electrode,channel"])
def test_one_channel_whose_name_is_in_every_row_is_no_long_form(heading):
    raw = eegnb.read(write([heading, *rows(np.arange(600) / 250, ["Fp1"] * 600, UV[:, 0])]))
    np.testing.assert_allclose(raw.get_data()[0] * 1e6, UV[:, 0], atol=1e-6)


def test_physionets_export_in_single_quotes():
    head = ["'Elapsed time','Fp1','Fp2','Cz'", "'hh:mm:ss.mmm','uV','uV','uV'"]
    times = [f"'0:{row / 250:06.3f}'" for row in range(600)]
    assert_is_the_table(eegnb.read(write([*head, *rows(times, *UV.T)])))


def test_a_counter_with_a_no_break_space_in_its_name_is_pointed_out():
    path = write([",".join(["Sample\xa0Index", *NAMES]), *rows(np.arange(600) % 256, *UV.T)])
    with pytest.warns(EegnbWarning, match="no-break space"):
        eegnb.read(path, sfreq=250)
