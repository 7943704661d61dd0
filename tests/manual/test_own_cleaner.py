"""The page on other cleaners and notes works as it is shown."""

from pathlib import Path

import mne
import pytest
from manual.test_guides import follow

import eegnb


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eegnb.EegnbWarning")
def test_the_page_on_other_cleaners(recording):
    pytest.importorskip("mne_denoise")
    eegnb.export(recording.truth.raw, "subject01.edf")
    mne.export.export_raw("subject01_eeglab.set", recording.truth.clean.copy().filter(0.5, 40))
    names = follow("how-to/own-cleaner.md")
    bench = names["bench"]
    assert "clip" in repr(names["comparison"])
    assert len(bench.notes()) == 3 and "blink" in set(bench.findings().kind)
    assert "subject01_eeglab.set" in bench.describe() and Path("cleaning.pdf").exists()
