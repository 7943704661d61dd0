import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegnb
from eegnb import Workbench
from eegnb.io import LoadOptions, load
from eegnb.io.draft import Draft
from eegnb.io.readers.xdf import _markers_in
from eegnb.io.triggers import decode

SFREQ = 250.0


def line_of(*runs):
    """From pairs of a value and its number of samples."""
    return np.repeat(*np.array(runs).T).astype(float)


def decoded(*runs):
    return [(pulse.start, pulse.code) for pulse in decode(line_of(*runs), SFREQ)[0]]


def with_line(line, annotations=None):
    eeg = 1e-5 * np.random.default_rng(0).normal(size=len(line))
    info = mne.create_info(["Cz", "STI 014"], SFREQ, ["eeg", "stim"])
    return mne.io.RawArray([eeg, line], info).set_annotations(annotations)


@given(st.lists(st.tuples(st.integers(1, 255), st.integers(1, 9), st.integers(40, 90)), min_size=1))
def test_clean_pulses_are_those_of_mne(pulses):
    runs = [(0, 50), *(run for code, n, gap in pulses for run in ((code, n), (0, gap)))]
    found = mne.find_events(with_line(line_of(*runs)), shortest_event=1)
    assert decoded(*runs) == [(at, code) for at, _, code in found]
    assert not decode(line_of(*runs), SFREQ)[1]


@pytest.mark.parametrize("codes", [[1, 2, 3] * 3, [3, 1] * 4, [0, 7, 3, 1, 2, 3, 1, 3, 2]])
def test_codes_that_are_held_until_the_next_are_all_events(codes):
    runs = [(code, 100) for code in codes]
    found = mne.find_events(with_line(line_of(*runs)), consecutive=True, initial_event=True)
    assert decoded(*runs) == [(at, code) for at, _, code in found]


def test_bits_that_switch_a_sample_apart_make_one_event_as_in_mne():
    runs = [(0, 50), (1, 1), (5, 10), (4, 1), (0, 50), (4, 1), (6, 10), (0, 50)]
    found = mne.find_events(with_line(line_of(*runs)), min_duration=2 / SFREQ)
    assert decoded(*runs) == [(at, code) for at, _, code in found] == [(51, 5), (113, 6)]


@pytest.mark.parametrize("last", [3, 256])
def test_a_response_during_a_stimulus_keeps_its_own_code(last):
    assert decoded((0, 50), (3, 10), (259, 10), (last, 10), (0, 50)) == [(50, 3), (60, 256)]


def test_codes_side_by_side_stay_two_codes():
    assert decoded((0, 50), (1, 1), (3, 1), (0, 50)) == [(50, 1), (51, 3)]
    assert decoded((0, 50), (9, 5), (4, 5), (0, 50), (9, 5), (0, 9))[:2] == [(50, 9), (55, 4)]


def test_a_line_may_rest_at_another_level_than_zero():
    assert decoded((0, 3), (255, 97), (254, 5), (255, 95), (253, 5), (255, 95)) == [
        (100, 254),
        (200, 253),
    ]


@pytest.mark.parametrize(
    ("onsets_s", "text", "counts"),
    [
        ([2], "electrode check", {"3": 3, "electrode check": 1}),
        ([2, 4, 6], "target", {"target": 3}),
        ([2.004, 4.004, 6.004], "3", {"3": 3}),
    ],
)
def test_a_fifs_triggers_are_events_unless_its_annotations_repeat_them(onsets_s, text, counts):
    line = np.zeros(2000)
    line[500::500] = 3
    with_line(line, mne.Annotations(onsets_s, 0, text)).save("a_raw.fif")
    assert eegnb.read("a_raw.fif").annotations.count() == counts


def test_a_tables_trigger_column_is_decoded_alike_and_an_old_sidecar_is_told(tmp_path):
    line = line_of((0, 50), (1, 10), (9, 10), (8, 10), (0, 420))
    rows = np.c_[np.random.default_rng(0).normal(0, 10, 500), line]
    np.savetxt(path := tmp_path / "a.csv", rows, "%g", ",", header="Cz,Trigger", comments="")
    loaded = load(path, LoadOptions(sfreq=SFREQ))
    assert list(loaded.raw.annotations.description) == ["1", "8"]
    assert "overlap" in " ".join(loaded.assumptions)
    with pytest.warns(eegnb.EegnbWarning, match="events may differ"):
        load(path, LoadOptions(sfreq=SFREQ).for_reader(2))


@pytest.mark.parametrize("delay", [1, -1, 8])
def test_a_bids_table_that_is_shifted_against_the_markers_doubles_nothing(tmp_path, delay):
    samples = np.array([503, 1001, 1507, 2002])
    raw = with_line(np.zeros(2500), mne.Annotations(samples / SFREQ, 0, "7")).pick("eeg")
    eegnb.export(raw, path := tmp_path / "sub-1_task-x_eeg.edf")
    rows = "".join(f"{(at + delay) / SFREQ}\t0\tface\n" for at in samples)
    (tmp_path / "sub-1_task-x_events.tsv").write_text("onset\tduration\ttrial_type\n" + rows)
    notes = eegnb.read(path).annotations
    assert notes.count() == {"face": 4} and notes.extras[0] == {"value": 7}
    np.testing.assert_allclose(notes.onset * SFREQ, samples + delay)


@pytest.mark.parametrize(
    ("rate", "series", "expected"),
    [
        (0, np.array([[5], [0], [6], [0]]), {0: "5", 2: "6"}),
        (0, np.array([[1], [2], [0], [1]]), {0: "1", 1: "2", 2: "0", 3: "1"}),
        (100, line_of((0, 40), (4, 3), (0, 40))[:, None], {40: "4"}),
    ],
)
def test_a_streams_zeros_are_no_events_where_they_only_reset_it(rate, series, expected):
    stream = {"info": {"name": ["m"], "nominal_srate": [str(rate)]}, "time_series": series}
    assert _markers_in(stream, Draft(np.empty((0, 0)), SFREQ, [], [])) == expected


def test_empty_markers_are_no_events():
    with_line(np.zeros(999), mne.Annotations([1, 2, 3], 0, [" ", "/", "go"])).save("a_raw.fif")
    assert eegnb.read("a_raw.fif").annotations.count() == {"go": 1}


def test_epochs_keep_the_trigger_codes_whatever_else_a_subject_has():
    for texts in (["Stimulus/S 12"], ["Stimulus/S 12", "Response/R  1", "7", "rest"]):
        raw = with_line(np.zeros(3000), mne.Annotations([2, 4, 6, 8][: len(texts)], 0, texts))
        codes = Workbench(raw).epochs(None).event_id
        assert codes["Stimulus/S 12"] == 12 and len(set(codes.values())) == len(texts)
    assert (codes["Response/R  1"], codes["7"]) == (1001, 7)


PULSES = line_of((0, 200), (3, 5), (0, 495), (5, 5), (0, 795))


def test_a_raw_that_mne_read_gives_epochs_from_its_trigger_channel():
    raw = with_line(PULSES, mne.Annotations([4.1], 0, "comment")).crop(0.1)
    bench = Workbench(raw)
    bench.put(eegnb.steps.Filter(), eegnb.steps.Epochs([3, 5]))
    for epochs in (bench.epochs(["3", "5"]), bench.epochs()):
        np.testing.assert_array_equal(epochs.events, mne.find_events(raw))
    assert len(bench.result().annotations) == 1


def test_biosemis_flags_are_no_events_after_a_conversion_to_fif():
    flags = 2**20 + 2**16 * (np.arange(len(PULSES)) > 400)
    with_line(PULSES + flags).rename_channels({"STI 014": "Status"}).save("a_raw.fif")
    assert eegnb.read("a_raw.fif").annotations.count() == {"3": 1, "5": 1}


def test_a_trigger_channel_that_its_file_calls_misc_gives_its_events():
    raw = with_line(PULSES).set_channel_types({"STI 014": "misc"}, on_unit_change="ignore")
    raw.rename_channels({"STI 014": "Trigger"}).save("a_raw.fif")
    assert eegnb.read("a_raw.fif").annotations.count() == {"3": 1, "5": 1}


@pytest.mark.parametrize("line", [PULSES / 1000, np.convolve(PULSES, [0.5, 0.5], "same")])
def test_a_trigger_channel_that_was_scaled_or_filtered_is_warned_of(line):
    with_line(line).save("a_raw.fif")
    with pytest.warns(eegnb.EegnbWarning, match="does not hold whole numbers"):
        eegnb.read("a_raw.fif")
