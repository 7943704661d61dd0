import numpy as np
import pytest

from eegnb import Workbench, apps, steps
from eegnb.simulate import demo


@pytest.fixture
def bench():
    made = Workbench(demo().raw)
    made.put(steps.Filter())
    return made


def marks_of(bench, label="blink"):
    return np.array(getattr(bench.get(steps.Marks, label), "samples", ()))


def test_a_click_marks_the_peak_and_a_second_click_unmarks_it(serve, bench):
    peak = demo().peaks("blink")[0]
    screen = serve(lambda: apps.GroundTruthApp(bench))
    screen.click_trace(peak / 250 + 0.05)
    screen.until(lambda: len(marks_of(bench)))
    assert abs(marks_of(bench)[0] - peak) <= 5
    screen.click_trace(peak / 250 - 0.04)
    screen.until(lambda: not len(marks_of(bench)))
    screen.click("Undo")
    assert screen.sees("1 marked")


def test_suggestions_are_accepted_and_rejected_by_key(serve, bench):
    screen = serve(lambda: apps.GroundTruthApp(bench))
    screen.page.get_by_text("Mark the artifacts").click()
    screen.press("a", "r", "s", "a", "a", "a", "y")
    screen.sees("10 s reviewed")
    peaks = demo().peaks("blink")
    assert np.abs(marks_of(bench) - peaks[[0, 3, 4, 5]]).max() <= 8
    assert abs(bench.get(steps.Marks, "blink").rejected[0] - peaks[1]) <= 8


def test_the_traces_page_zoom_and_pan(serve, bench):
    screen = serve(lambda: apps.GroundTruthApp(bench))
    screen.click("▶")
    screen.until(lambda: screen.view_s() == [10, 20])
    screen.press("i")
    screen.until(lambda: screen.view_s() == [12.5, 17.5])
    screen.turn_desk_to(60)
    screen.until(lambda: abs(screen.view_s()[0] - 57.5) < 0.3)
    screen.page.keyboard.down("Shift")
    screen.page.mouse.move(*screen.desk_pixel(61))
    end = screen.desk_pixel(59)
    screen.page.mouse.down()
    screen.page.mouse.move(*end)
    screen.page.mouse.up()
    screen.page.keyboard.up("Shift")
    screen.press("ArrowRight")
    screen.until(lambda: abs(screen.view_s()[0] - 64.5) < 0.4)
    screen.press("w")
    screen.until(lambda: screen.view_s() == [0, 120])
    assert not len(marks_of(bench))


def test_channels_can_be_picked_and_html_in_any_name_stays_text(serve):
    evil = '<img src=x onerror="window.ran=1">'
    raw = demo().raw.pick(range(6)).rename_channels({"F7": evil})
    raw.annotations.append(1, 0, evil)
    screen = serve(lambda: apps.GroundTruthApp(raw))
    screen.set("Display montage", "Your own pairs").set("Your own pairs", f"{evil}, Fp1-{evil}")
    assert screen.desk("viewer.channels.map((one) => one.name)") == [evil, f"Fp1-{evil}"]
    screen.set("Your own pairs", f"{evil}x").sees("is neither a channel nor a pair")
    screen.page.get_by_placeholder("New kind").fill(evil)
    screen.press("Enter").click("Python").sees(f"label='{evil}'")
    assert not screen.page.evaluate("window.ran") and not screen.page.locator("img").count()
