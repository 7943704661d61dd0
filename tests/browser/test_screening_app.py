import mne

from eegnb import Workbench, apps, steps
from eegnb.simulate import demo
from eegnb.steps.signals import good_samples


def test_one_click_shows_the_reason_and_another_overrules_it(serve):
    raw = demo().raw.copy().pick("eeg")
    data, sfreq = raw.get_data(), round(raw.info["sfreq"])
    data[5] = 0
    data[:, 40 * sfreq : 42 * sfreq] = 0
    bench = Workbench(mne.io.RawArray(data, raw.info))
    dead = raw.ch_names[5]
    screen = serve(lambda: apps.ScreeningApp(bench))
    screen.click("Apply these flags")
    screen.until(lambda: bench.get(steps.Screen))
    assert dead in bench.result().info["bads"]

    screen.click_plot("heat map", 70, -5)
    assert screen.sees(f"{dead}: bad.") and screen.sees("Flat: 0, limit")
    assert abs(sum(screen.view_s()) / 2 - 70) < 1
    screen.click_plot("heat map", 70, -5)
    screen.until(lambda: dead not in bench.result().info["bads"])
    screen.click("Undo")

    screen.click_plot("heat map", 41, -2)
    assert screen.sees(f"on {raw.ch_names[2]}: bad.")
    assert not good_samples(bench.result())[41 * sfreq]
    screen.click_plot("heat map", 41, -2)
    screen.until(lambda: good_samples(bench.result())[41 * sfreq])
    screen.click("Bad stretch")
    screen.until(lambda: not good_samples(bench.result())[41 * sfreq])

    bench.put(steps.Bads(channels=["Oz"]))  # as Prepare does while screening is off
    assert screen.press("n").sees("Oz (marked before)")
