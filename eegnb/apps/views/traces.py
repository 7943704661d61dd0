"""The trace browser that all apps share. Times are seconds in the source file."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import panel as pn
from bokeh import events, models
from mne.io import BaseRaw

from eegnb.apps.views.figures import AFTER, BEFORE, GREY, PURPLE, RED, Series, growing, plot
from eegnb.apps.views.order import page_order
from eegnb.apps.views.overview import Overview
from eegnb.bench.pages import Pages
from eegnb.methods.dsp.envelope import bin_size, envelope, envelope_samples
from eegnb.methods.dsp.robust import robust_sd
from eegnb.steps.base import Context
from eegnb.steps.signals import samples_of

if TYPE_CHECKING:
    from eegnb.apps.shell.base import App

BINS_PER_PAGE = 700  # about one a pixel
GAINS_UV = np.outer(10.0 ** np.arange(-1, 6), [1, 2, 5]).ravel()
MOST_HEADROOM, LEAST_HEADROOM_ROWS = 0.5, 3  # of the rows' height at either end; with few rows
VIEWS = ("Both", "After", "Removed")


class TraceView:
    """Put ``layout`` in the app, and call `show` in its ``draw``.

    Parameters
    ----------
    on_tap
        Called with the time and the channel of a click.
    on_span
        Called with the start and stop time of a drag, while `drag_selects` is on.
    """

    figure: models.Plot

    def __init__(
        self,
        app: "App",
        *,
        height: int = 340,
        n_rows: int = 12,
        page_s: float = 10.0,
        name: str = "traces",
        on_tap: Callable[[float, str], None] | None = None,
        on_span: Callable[[float, float], None] | None = None,
    ) -> None:
        self.channels: list[str] = []  # all that were chosen; n_rows of them are on screen
        self.on_page: Callable[[], None] = lambda: None  # for plots that share the time axis
        self._n_rows, self._first_row, self._page_s = n_rows, 0, page_s
        self._raws: tuple[BaseRaw, ...] = ()
        self._pages: Pages | None = None  # in the place of a whole second version
        self._context = Context(1, 1, 1)
        self._gain_uv = 0.0  # from one row to the next
        self._levels: dict[str, tuple[float, float]] = {}  # each row's zero and scale, in volts
        self._markers: dict[Series, tuple[np.ndarray, str]] = {}
        self._peaks = np.zeros(0, int)
        self._is_unseen = False
        self._usual: list[str] = []  # the channels to show until the user picks some
        self._asked: Sequence[str] | None = None
        self._make_figure(name, height)
        self.overview = Overview(self.figure.x_range, f"{name} overview")
        self.aligned = [self.figure, self.overview.figure]  # plots whose time axes line up
        self.layout = pn.Column(
            self._make_controls(app), self.figure, self.overview.figure, sizing_mode="stretch_width"
        )

        def tapped(event: events.Tap) -> None:
            if on_tap and self._raws and self.span_s[0] <= event.x <= self.span_s[1]:
                on_tap(event.x, self._shown[int(np.clip(round(-event.y), 0, len(self._shown) - 1))])

        def dragged(event: events.SelectionGeometry) -> None:
            if on_span and event.final and self._raws:
                on_span(*np.clip(sorted(event.geometry[x] for x in ("x0", "x1")), *self.span_s))

        def moved(event: events.RangesUpdate) -> None:
            self._view_s = (event.x0, event.x1)
            self._redraw()

        def grown(scale: float) -> None:
            self._n_rows = max(round(n_rows * scale), n_rows) if n_rows > 1 else 1
            self._scroll(0)

        app.on_scale.append(grown)
        self.figure.on_event(events.Tap, app.guard(tapped))
        self.figure.on_event(events.SelectionGeometry, app.guard(dragged))
        self.figure.on_event(events.RangesUpdate, app.guard(moved))
        self.overview.figure.on_event(events.Tap, app.guard(lambda event: self.go_to(event.x)))

    def show(
        self,
        raw: BaseRaw,
        context: Context,
        after: BaseRaw | Pages | None = None,
        channels: Sequence[str] | None = None,
        peaks: Sequence[int] | np.ndarray = (),
        at_s: float | None = None,
    ) -> None:
        """Draw ``raw``, with ``after`` (same samples) over it. Zoom and gain are kept.

        The first gain leaves room for the first channel's ``peaks``, which are samples.
        Of `Pages`, only what is on screen is worked out. With ``at_s``, the page turns there.
        """
        self._peaks = np.asarray(peaks, int)
        is_new = not self._raws or self._raws[0].ch_names != raw.ch_names
        self._pages, self._context = after if isinstance(after, Pages) else None, context
        self._raws = (raw, after) if isinstance(after, BaseRaw) else (raw,)
        if is_new or (channels is not None and list(channels) != self._asked):
            (free, pinned), types = page_order(raw), raw.get_channel_types()
            usual = [row for row in free + pinned if types[row] in ("eeg", "eog")]
            self._asked = list(channels) if channels is not None else None
            chosen = self._asked or [raw.ch_names[row] for row in usual] or raw.ch_names
            self._picker.param.update(options=list(raw.ch_names), value=[])
            self._usual, self._gain_uv = list(chosen), 0.0
            self.channels, self._first_row = self._usual, 0
        self._view.visible = after is not None
        self.overview.show(raw, context)
        start_s, stop_s = (0.0, self._page_s) if is_new else self._view_s
        self.go_to((start_s + stop_s) / 2 if at_s is None else at_s, stop_s - start_s)
        self._is_unseen = is_new

    def markers(self, label: str, marker: str, colour: str, **style: Any) -> Series:
        """A new kind of marker, for `mark`. Give each its own shape, not only its own colour."""
        series = Series(
            self.figure, "scatter", label, marker=marker, color=colour, **{"size": 11} | style
        )
        self._markers[series] = (np.array([]), "")
        return series

    def mark(self, series: Series, times_s: np.ndarray, channel: str) -> None:
        """Put markers on a channel's trace; along the top while that channel is off screen."""
        self._markers[series] = (np.asarray(times_s, float), channel)
        self._draw_markers(series)
        self.open_on(times_s)

    def open_on(self, times_s: np.ndarray) -> None:
        """A new recording opens on a page with something to see; later calls do nothing."""
        if self._is_unseen and len(times_s):
            self._is_unseen = False
            if np.min(times_s) > self._view_s[1]:
                self.go_to(float(np.min(times_s)))

    def shading(self, label: str, colour: str, **style: Any) -> Series:
        """A new kind of shaded stretch. Fill it with ``show(starts_s, stops_s)``."""
        style = {"fill_alpha": 0.15, "line_color": None, "level": "underlay"} | style
        return Series(self.figure, "vstrip", label, fill_color=colour, **style)

    def forget_gain(self) -> None:
        """Choose the gain afresh at the next `show`: the data have another size now."""
        self._gain_uv = 0.0

    def space_rows(self, least_uv: float) -> None:
        """Set the gain so that the rows lie at least this far apart."""
        self._gain_uv = least_uv
        self._step_gain(0)

    def drag_selects(self, selects: bool) -> None:
        self.figure.toolbar.active_drag = self._select if selects else self._pan

    @property
    def span_s(self) -> tuple[float, float]:
        """The whole recording."""
        return self._context.start_s, float(self._context.seconds(self._context.n_samples))

    @property
    def view_s(self) -> tuple[float, float]:
        """What is on screen."""
        return max(self._view_s[0], self.span_s[0]), min(self._view_s[1], self.span_s[1])

    def go_to(self, centre_s: float, width_s: float | None = None) -> None:
        first_s, last_s = self.span_s
        width_s = width_s or self._view_s[1] - self._view_s[0]
        width_s = min(max(width_s, 10 / self._context.sfreq), last_s - first_s)
        start_s = float(np.clip(centre_s - width_s / 2, first_s, max(first_s, last_s - width_s)))
        self._view_s = (start_s, start_s + width_s)
        self.figure.x_range.update(start=start_s, end=start_s + width_s, bounds=self.span_s)
        self._redraw()

    def reveal(self, time_s: float) -> None:
        """Turn the page only if this time is not well on screen."""
        start_s, stop_s = self._view_s
        margin_s = 0.05 * (stop_s - start_s)
        if not start_s + margin_s <= time_s <= stop_s - margin_s:
            self.go_to(time_s)

    def _make_figure(self, name: str, height: int) -> None:
        self._view_s = (0.0, self._page_s)
        self._pan = models.PanTool(dimensions="width")
        self._select = models.BoxSelectTool(dimensions="width", renderers=[])
        # A bare wheel must keep scrolling the notebook.
        wheel = models.WheelZoomTool(dimensions="width", modifiers="ctrl", maintain_focus=False)
        self.figure = made = plot(
            "Time (s)",
            name=name,
            height=height,
            stylesheets=[growing(height, share=1)],
            x_range=models.Range1d(*self._view_s),
            y_range=models.Range1d(-1, 1),
            tools=[self._pan, self._select, wheel],
            active_drag=self._pan,
            active_scroll=wheel,
            lod_threshold=None,
        )
        made.ygrid.visible = False
        made.yaxis[0].update(
            ticker=models.FixedTicker(), axis_line_color=None, major_tick_line_color=None
        )
        self._notes = self.shading("", PURPLE, fill_alpha=0.06, line_color=PURPLE, line_alpha=0.3)
        self._bad_notes = self.shading("bad stretch", RED, hatch_pattern="/", hatch_alpha=0.15)
        self._note_texts = Series(
            made, "text", text_color=GREY, text_font_size="10px", x_offset=3, text_baseline="top"
        )
        self._bad = Series(made, "line", "bad channel", color=GREY, alpha=0.6)
        self._before = Series(made, "line", "before", color=BEFORE)
        self._after = Series(made, "line", "after", color=AFTER, line_width=1.2)
        self._only = Series(made, "line", color=AFTER)
        self._scale = Series(made, "line", color=GREY, line_width=3)
        self._scale_text = Series(
            made, "text", text_color=GREY, text_font_size="11px", text_align="right", x_offset=-4
        )

    def _make_controls(self, app: "App") -> pn.Row:
        moves = [
            ("◀", "ArrowLeft", "Earlier (←)", lambda: self._turn(-1)),
            ("▶", "ArrowRight", "Later (→)", lambda: self._turn(1)),
            ("Zoom in", "i", "Fewer seconds (I, or Ctrl and the wheel)", lambda: self._zoom(0.5)),
            ("Out", "o", "More seconds (O)", lambda: self._zoom(2)),
            ("All", "w", "The whole recording (W)", lambda: self._zoom(np.inf)),
            ("Gain +", "+", "Taller traces (+)", lambda: self._step_gain(-1)),
            ("−", "-", "Flatter traces (−)", lambda: self._step_gain(1)),
            ("▲", "ArrowUp", "Previous channels (↑)", lambda: self._scroll(-1)),
            ("▼", "ArrowDown", "Next channels (↓)", lambda: self._scroll(1)),
        ]
        small: dict[str, Any] = {
            "height": 26,
            "margin": (1, 1),
            "stylesheets": [".bk-btn {padding: 2px 7px}"],
        }
        buttons = []
        for label, key, hint, move in moves:
            tip = {"description": models.Tooltip(content=hint, position="bottom")}
            buttons.append(
                app.button(label, move, width=None, description_delay=1500, **tip | small)
            )
            app.keys.setdefault(key, app.action(move))
        app.keys.setdefault("=", app.keys["+"])
        self._view = pn.widgets.RadioButtonGroup(options=list(VIEWS), visible=False, **small)
        # Not a MultiChoice, which would run any HTML in a channel's name.
        wrapped = ".bk-input-group.bk-inline {flex-wrap: wrap; max-height: 110px; overflow-y: auto}"
        self._picker = pn.widgets.CheckBoxGroup(
            inline=True, visible=False, sizing_mode="stretch_width", stylesheets=[wrapped]
        )
        choose = pn.widgets.Toggle(label="Channels", **small)
        app.watch(choose, lambda shown: setattr(self._picker, "visible", shown))
        app.watch(self._view, lambda _: self._redraw())
        app.watch(self._picker, self._pick)
        row = pn.Row(*buttons, choose, pn.HSpacer(), self._view, sizing_mode="stretch_width")
        return pn.Column(row, self._picker, sizing_mode="stretch_width", margin=(2, 4))

    def _turn(self, pages: int) -> None:
        start_s, stop_s = self._view_s
        self.go_to((start_s + stop_s) / 2 + pages * (stop_s - start_s))

    def _zoom(self, factor: float) -> None:
        start_s, stop_s = self._view_s
        self.go_to((start_s + stop_s) / 2, factor * (stop_s - start_s))

    def _step_gain(self, steps: int) -> None:
        index = np.searchsorted(GAINS_UV, self._gain_uv) + steps
        self._gain_uv = float(GAINS_UV[np.clip(index, 0, len(GAINS_UV) - 1)])
        self._redraw()

    def _scroll(self, pages: int) -> None:
        last = max(0, len(self.channels) - self._n_rows)
        self._first_row = int(np.clip(self._first_row + pages * self._n_rows, 0, last))
        self._redraw()

    def _pick(self, names: list[str]) -> None:
        self.channels, self._first_row = list(names or self._usual), 0
        self._redraw()

    @property
    def _shown(self) -> list[str]:
        if self._picker.value:
            return self.channels
        return self.channels[self._first_row : self._first_row + self._n_rows]

    def _sample(self, time_s: Any) -> Any:
        samples = np.rint((time_s - self._context.start_s) * self._context.sfreq).astype(int)
        return np.clip(samples, 0, self._context.n_samples - 1)

    def _redraw(self) -> None:
        if not self._raws:
            return
        (start_s, stop_s), names, raw = self._view_s, self._shown, self._raws[-1]
        # A little beyond each edge, so that a drag does not start on blank paper.
        margin_s = 0.25 * (stop_s - start_s)
        start, stop = self._sample(start_s - margin_s), self._sample(stop_s + margin_s) + 1
        size = bin_size(round((stop_s - start_s) * self._context.sfreq), BINS_PER_PAGE)
        rows = [raw.ch_names.index(name) for name in names]
        pages = [[samples_of(each)[row, start:stop] for row in rows] for each in self._raws]
        if self._pages:
            pages.append(list(self._pages.rows(rows, start, stop)))
        view = self._view.value if len(pages) == 2 else "After"
        if view == "Removed":
            pages = [(before - after for before, after in zip(*pages, strict=True))]  # type: ignore[list-item]
        elif view == "After":
            pages = pages[-1:]
        curves = [np.array([envelope(trace, size) for trace in page]) for page in pages]

        self._gain_uv = self._gain_uv or self._fitting_gain_uv(rows)
        zeros = [np.median(each, axis=1) for each in curves]
        scales = np.full(len(rows), self._gain_uv * 1e-6)
        has_other_unit = ~np.isin(raw.get_channel_types(rows), ["eeg", "eog"])
        scales[has_other_unit] = np.ptp(curves[-1][has_other_unit], axis=1) * 1.2 + 1e-30
        # One zero for both, so that what did not change coincides; unless an offset was removed.
        zeros[0] = np.where(np.abs(zeros[0] - zeros[-1]) < scales / 4, zeros[-1], zeros[0])
        self._levels = dict(zip(names, zip(zeros[0], scales, strict=True), strict=True))
        heights = [
            (each - zero[:, None]) / scales[:, None] - np.arange(len(rows))[:, None]
            for each, zero in zip(curves, zeros, strict=True)
        ]
        times_s = self._context.seconds(start + envelope_samples(stop - start, size))
        is_bad = np.isin(names, raw.info["bads"])
        _draw_lines(self._bad, times_s, heights[-1][is_bad])
        for series, shown, which in [
            (self._before, view == "Both", 0),
            (self._after, view == "Both", -1),
            (self._only, view != "Both", -1),
        ]:
            _draw_lines(series, times_s, heights[which][~is_bad & shown])
        in_sight = (times_s >= start_s) & (times_s <= stop_s)
        self._draw_axes(names, is_bad, np.hstack([each[~is_bad][:, in_sight] for each in heights]))
        self._draw_annotations(raw)
        for series in self._markers:
            self._draw_markers(series)
        self.on_page()

    def _fitting_gain_uv(self, rows: list[int]) -> float:
        """Far enough apart for ordinary EEG; artifacts may reach into the next row."""
        second = max(2, round(self._context.sfreq))
        starts = np.linspace(0, max(0, self._context.n_samples - second), 20).astype(int)
        data = samples_of(self._raws[-1])
        spread = np.median([robust_sd(data[rows, start : start + second]) for start in starts])
        wanted = (9 if len(rows) > 8 else 18) * spread
        if len(self._peaks):
            trace = data[rows[0]]
            height = np.median(np.abs(trace[self._peaks] - np.median(trace[starts])))
            wanted = max(wanted, height * (1.7 if len(rows) == 1 else 1.0))
        return float(GAINS_UV[np.abs(np.log(GAINS_UV / (wanted * 1e6 + 1e-3))).argmin()])

    def _draw_axes(self, names: list[str], is_bad: np.ndarray, heights: np.ndarray) -> None:
        ticks = [-index for index in range(len(names))]
        labels = [f"{name} ✕" if bad else name for name, bad in zip(names, is_bad, strict=True)]
        for figure in self.aligned:
            figure.min_border_left = max(62, 20 + 7 * max(map(len, names)))
        self.figure.yaxis[0].ticker.ticks = ticks
        self.figure.yaxis[0].major_label_overrides = dict(zip(ticks, labels, strict=True))
        bottom, top = 0.3 - 1.03 * len(names), 0.9 + 0.08 * len(names)
        # The outer rows get the room that this page needs, so that a blink is not cut off.
        most = max(MOST_HEADROOM * len(names), LEAST_HEADROOM_ROWS)
        bottom = max(np.nanmin(heights - 0.1, initial=bottom), bottom - most)
        top = min(np.nanmax(heights + 0.1, initial=top), top + most)
        self.figure.y_range.update(start=float(bottom), end=float(top))
        bar_uv = self._gain_uv if len(names) > 8 else self._gain_uv / 2
        x_s = self._view_s[1] - 0.004 * (self._view_s[1] - self._view_s[0])
        self._scale.show([x_s, x_s], [bottom + 0.02, bottom + 0.02 + bar_uv / self._gain_uv])
        self._scale_text.show([x_s], [bottom + 0.02], [f"{bar_uv:g} µV"])

    def _draw_annotations(self, raw: BaseRaw) -> None:
        notes, (start_s, stop_s) = raw.annotations, self._view_s
        onsets_s = notes.onset - raw.first_time + self._context.start_s
        ends_s = onsets_s + notes.duration
        near = np.flatnonzero((ends_s >= start_s) & (onsets_s <= stop_s))
        texts = np.array([str(notes.description[index]) for index in near], str)
        is_bad = np.char.startswith(np.char.upper(texts), "BAD")
        self._bad_notes.show(onsets_s[near[is_bad]], ends_s[near[is_bad]])
        others = near[~is_bad] if len(near) <= 100 else near[:0]
        self._notes.show(onsets_s[others], ends_s[others])
        if len(near) > 12:  # their words would overlap
            near, texts = near[:0], texts[:0]
        top = np.full(len(near), self.figure.y_range.end)
        self._note_texts.show(np.maximum(onsets_s[near], start_s), top, [t[:24] for t in texts])

    def _draw_markers(self, series: Series) -> None:
        times_s, channel = self._markers[series]
        top = self.figure.y_range.end - 0.03 * (len(self._shown) + 1)
        heights = np.full(len(times_s), top)
        if channel in self._levels and self._view.value == "Both":
            raw, (zero, scale) = self._raws[0], self._levels[channel]
            volts = samples_of(raw)[raw.ch_names.index(channel), self._sample(times_s)]
            heights = np.clip((volts - zero) / scale - self._shown.index(channel), None, top)
        series.show(times_s, np.maximum(heights, self.figure.y_range.start))


def _draw_lines(series: Series, times_s: np.ndarray, heights: np.ndarray) -> None:
    """All rows as one line, broken by NaN: one binary buffer, and one stroke on the canvas."""
    x = np.tile(np.r_[times_s, np.nan], len(heights))
    y = np.c_[heights, np.full(len(heights), np.nan)].ravel().astype(np.float32)
    # Single precision halves the traffic, and is fine unless samples far into the file show.
    coarse = np.spacing(np.float32(times_s[-1])) < (times_s[-1] - times_s[0]) / 5000
    series.show(x.astype(np.float32) if coarse else x, y)
