"""A workbench and its steps show themselves briefly, and draw the report's figures."""

import mne
import numpy as np
from matplotlib.figure import Figure

from eegnb import Workbench, steps


def test_the_views_are_short_fit_nothing_and_keep_a_users_text_as_text(recording):
    bench = Workbench(recording.path)
    bench.put(
        steps.Filter(),
        steps.Marks(label="<i>", channel="Fp1", samples=[*range(500, 900)], enabled=False),
    )
    bench.use("template")
    bench.decide(id := bench.findings().id[0], "leave")
    bench.note("<script>")
    bench.put(steps.Filter(low_hz=1))
    page = bench._repr_html_()
    assert len(repr(bench.steps)) < 500 and repr(bench.steps[0]) == "Filter(low_hz=1.0)"
    assert "subtract:blink (stale)" in repr(bench) and "subtract:blink" in bench.stale
    assert all(
        part in page for part in ("stale", "switched off", "High-pass (Hz): 1", id, "&lt;script")
    )
    assert "<i>" not in page + bench.steps[1]._repr_html_() and "<script" not in page


def test_every_kind_of_step_can_be_shown_before_it_is_fitted():
    for step_type in steps.STEP_TYPES.values():
        assert step_type.__name__ in repr(step_type()) and "<details" in step_type()._repr_html_()


def test_the_plot_shows_the_traces_the_spectra_and_the_response(recording):
    raw = recording.truth.raw.copy().rename_channels({"Fp1": r"$\odd$"})
    bench = Workbench(raw.set_annotations(mne.Annotations(np.arange(2, 38, 3), 0, r"$\tone$")))
    bench.put(steps.Filter())
    bench.use("template")
    figure = bench.plot()
    assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
    traces, spectra, response = figure.axes
    before, after = (
        max(np.ptp(line.get_ydata()) for line in traces.lines[at : at + 6]) for at in (1, 8)
    )
    assert after < before / 2 and "Hz" in spectra.get_xlabel() and "ms" in response.get_xlabel()
