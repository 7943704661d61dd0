"""A strip that shows the whole recording, and which part of it is on screen."""

import weakref

import mne
import numpy as np
from bokeh import models
from mne.io import BaseRaw

from eegnb.apps.views.figures import BLUE, GREEN, GREY, RED, Series, plot
from eegnb.methods.dsp.runs import spans_of
from eegnb.steps.base import Context
from eegnb.steps.signals import good_samples, samples_of

N_BINS = 500


class Overview:
    def __init__(self, page: models.Range1d, name: str) -> None:
        self.figure = made = plot(
            name=name, height=46, x_range=(0, 1), y_range=(0, 1.3), min_border=2, stylesheets=[]
        )
        made.yaxis.visible = made.grid.visible = False
        made.xaxis[0].update(
            major_label_text_font_size="9px", major_label_standoff=0, major_tick_out=2
        )
        self._swing = Series(made, "varea", color=GREY, alpha=0.6)
        self._bad = Series(made, "vstrip", color=RED, alpha=0.3)
        self._ticks = Series(made, "scatter", marker="inverted_triangle", size=5, color=GREEN)
        window = models.RangeTool(x_range=page)
        window.overlay.update(fill_color=BLUE, fill_alpha=0.2, line_color=BLUE, line_dash="solid")
        made.add_tools(window)
        self._drawn: weakref.ref | None = None

    def show(self, raw: BaseRaw, context: Context) -> None:
        """The largest swing of some EEG channels in each bin, so that artifacts stand out."""
        if self._drawn and self._drawn() is raw:
            return
        self._drawn = weakref.ref(raw)
        rows = mne.pick_types(raw.info, eeg=True, exclude="bads")
        rows = rows[:: len(rows) // 16 + 1] if len(rows) else np.array([0])
        starts = np.arange(0, raw.n_times, max(2, raw.n_times // N_BINS))
        traces = (samples_of(raw)[row] for row in rows)
        swings = [np.maximum.reduceat(x, starts) - np.minimum.reduceat(x, starts) for x in traces]
        swing = np.max(swings, axis=0)
        height = np.minimum(swing / (np.quantile(swing, 0.99) + 1e-30), 1)
        self._swing.show(context.seconds(starts), 0 * height, height)
        self._bad.show(*context.seconds(spans_of(~good_samples(raw))).T)
        self.figure.x_range.update(start=context.start_s, end=float(context.seconds(raw.n_times)))

    def tick(self, times_s: np.ndarray) -> None:
        self._ticks.show(times_s, np.full(len(times_s), 1.15))
