from pathlib import Path

import numpy as np
import pytest

import eegnb
from eegnb import Workbench, apps, steps
from eegnb.simulate import simulate_recording

CAP = ["Fp1", "Fp2", "Fz", "C3", "C4", "O1"]


@pytest.mark.filterwarnings("error::eegnb.EegnbWarning")
def test_the_network_is_trained_corrects_and_replays(serve):
    truth = simulate_recording(1, duration_s=60, sfreq=128, ch_names=CAP, kinds=["blink"])
    truth.raw.save(Path("person_raw.fif"))
    bench = Workbench("person_raw.fif")
    bench.put(steps.Filter())
    peaks, before = truth.peaks("blink"), bench.result().get_data()
    screen = serve(lambda: apps.WnnApp(bench))
    assert screen.sees(f"Blinks: {len(peaks)},") and screen.sees("Trained on the recording's")
    assert bench.get(steps.Wnn) is None

    screen.click_trace(peaks[0] / 128)
    assert screen.sees(f"Blinks: {len(peaks) - 1},") and not bench.get(steps.Wnn).enabled
    screen.settle().click_trace(peaks[0] / 128 + 0.05)
    assert screen.sees(f"Blinks: {len(peaks)},") and not bench.get(steps.Wnn).rejected

    screen.page.locator(".noUi-handle").press("End")
    screen.until(lambda: bench.get(steps.Wnn).threshold_uv)
    assert len(bench.fitted(bench.get(steps.Wnn)).state.peaks) < len(peaks) / 2
    screen.settle().click("Automatic threshold").click("RMSE")
    assert screen.sees(f"{len(peaks)} of {len(peaks)}")

    screen.click("Remove")
    replayed = eegnb.replay(bench.sidecar_path).get_data()
    assert np.allclose(replayed, bench.result().get_data(), rtol=0, atol=1e-12)
    assert abs(replayed[0, peaks].mean()) < 0.15 * before[0, peaks].mean()

    screen.choose("Form", "published model 2").until(lambda: not bench.stale)
    published = eegnb.replay(bench.sidecar_path).get_data()
    assert np.allclose(published, bench.result().get_data(), rtol=0, atol=1e-12)
    assert abs(replayed[0, peaks].mean()) < published[0, peaks].mean() < before[0, peaks].mean()
    assert not screen.errors()
