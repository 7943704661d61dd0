"""The report's figures. As SVG they need no script, print sharply, and weigh little.

Each is drawn on a `Canvas`, so that `output/figures.py` gets the same one from Matplotlib.
"""

import base64
import io
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from markupsafe import Markup
from PIL import Image

from eegnb.methods.dsp.envelope import bin_size, envelope, envelope_samples
from eegnb.methods.dsp.robust import robust_sd
from eegnb.methods.topoplots.topoplot import directions_of, flatten, spline_weights
from eegnb.output.quality import Excerpt, Quality, Response

WIDTH, LEFT, RIGHT, TOP, BOTTOM = 900, 84, 12, 22, 38
STYLES = {"as recorded": "recorded", "before": "before", "after": "after"}
MAP_PIXELS = 56
PASSED_HZ = 25  # below every usual low-pass
FEWEST_ELECTRODES = 4  # for a map
BLUE_TO_RED = np.array([(5, 48, 97), (67, 147, 195), (247, 247, 247), (214, 96, 77), (103, 0, 31)])
Limits = tuple[float, float]
Spans = Sequence[Limits]


class Canvas(Protocol):
    def y_axis(self, label: str) -> None: ...
    def line(self, x: np.ndarray, y: np.ndarray, style: str) -> None: ...
    def shade(self, spans: Spans) -> None: ...
    def key(self, label: str, style: str) -> None: ...
    def name_rows(self, names: Sequence[str]) -> None: ...
    def scale_bar(self, label: str) -> None: ...
    def finished(self, title: str) -> Any: ...


NewCanvas = Callable[[int, Limits, Limits, str], Canvas]  # height, limits, and the label of x


class Axes:
    """A canvas of SVG."""

    def __init__(self, height: int, x: Limits, y: Limits, x_label: str) -> None:
        self._height, self._x, self._y = height, x, y
        self._parts: list[Markup] = []
        self._keys_end = float(LEFT)
        for tick in _ticks(*x, 10):
            self._add('<path class="grid" d="M{:.1f} {}V{}"/>', self.x(tick), TOP, height - BOTTOM)
            self.text(self.x(tick), height - BOTTOM + 14, f"{tick:g}")
        self.text((WIDTH + LEFT) / 2, height - 6, x_label)

    def x(self, values: np.ndarray | float) -> Any:
        return np.interp(values, self._x, [LEFT, WIDTH - RIGHT])

    def y(self, values: np.ndarray | float) -> Any:
        return np.interp(values, self._y, [self._height - BOTTOM, TOP])

    def y_axis(self, label: str) -> None:
        for tick in _ticks(*self._y, 4):
            self._add('<path class="grid" d="M{} {:.1f}H{}"/>', LEFT, self.y(tick), WIDTH - RIGHT)
            self.text(LEFT - 6, self.y(tick) + 4, f"{tick:g}", "end")
        turned = '<text transform="translate(30 {:.0f}) rotate(-90)" text-anchor="middle">{}</text>'
        self._add(turned, (self._height - BOTTOM + TOP) / 2, label)

    def text(
        self, x: np.ndarray | float, y: np.ndarray | float, text: str, anchor: str = "middle"
    ) -> None:
        self._add('<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>', x, y, anchor, text)

    def line(self, x: np.ndarray, y: np.ndarray, style: str) -> None:
        pairs = zip(self.x(x).tolist(), self.y(np.nan_to_num(y)).tolist(), strict=True)
        points = " ".join(f"{a:.1f},{b:.1f}" for a, b in pairs)
        self._add('<polyline class="{}" points="{}"/>', style, points)

    def shade(self, spans: Spans) -> None:
        inside = [(a, b) for a, b in spans if a < self._x[1] and b > self._x[0]]
        for start, stop in inside:
            box = '<rect class="bad" x="{:.1f}" y="{}" width="{:.1f}" height="{}"/>'
            width = self.x(stop) - self.x(start)
            self._add(box, self.x(start), TOP, width, self._height - BOTTOM - TOP)
        if inside:
            self.key("bad stretch", "bad")

    def key(self, label: str, style: str) -> None:
        shape = "M{:.0f} 4h22v10h-22z" if style == "bad" else "M{:.0f} 9h22"
        self._add(f'<path class="{{}}" d="{shape}"/>', style, self._keys_end)
        self.text(self._keys_end + 27, 13, label, "start")
        self._keys_end += 45 + 6.5 * len(label)

    def name_rows(self, names: Sequence[str]) -> None:
        """Of traces that lie at 0, -1, -2..."""
        for row, name in enumerate(names):
            self.text(
                LEFT - 6, self.y(-row) + 4, name if len(name) < 13 else name[:11] + "…", "end"
            )

    def scale_bar(self, label: str) -> None:
        """As high as the distance between two traces."""
        self.line(np.full(2, self._x[1]), np.array([1.3, 2.3]), "scale")
        self.text(WIDTH - RIGHT - 6, self.y(1.7), label, "end")

    def finished(self, title: str) -> Markup:
        return self.svg(title)

    def svg(self, title: str) -> Markup:
        frame = Markup('<svg viewBox="0 0 {} {}" role="img" aria-label="{}">{}</svg>')
        return frame.format(WIDTH, self._height, title, Markup("\n").join(self._parts))

    def _add(self, template: str, *values: object) -> None:
        self._parts.append(Markup(template).format(*values))  # escapes the values


def traces(excerpt: Excerpt, bad: Spans, removed: bool = False, new: NewCanvas = Axes) -> Any:
    _, channels, times_s, before, after = excerpt
    count = len(channels)
    axes = new(110 + 34 * max(count, 4), (times_s[0], times_s[-1]), (-count, 2.5), "Time (s)")
    axes.shade(bad)
    gain_uv = _round_step(max(7e6 * float(np.median(robust_sd(after))), 0.1))
    size = bin_size(len(times_s), 500)
    at_s = np.interp(envelope_samples(len(times_s), size), np.arange(len(times_s)), times_s)
    before, after = (x - np.median(after, axis=1, keepdims=True) for x in (before, after))
    versions = {"removed": before - after} if removed else {"before": before, "after": after}
    for style, data in versions.items():
        axes.key(style, style)
        for row, trace in enumerate(data):
            axes.line(at_s, envelope(trace, size) * 1e6 / gain_uv - row, style)
    axes.name_rows(channels)
    axes.scale_bar(f"{gain_uv:g} µV")
    return axes.finished(excerpt.title)


def overview(quality: Quality, bad: Spans) -> Markup:
    times_s, (before, after) = quality.seconds_s, quality.swings_v
    top_uv = 1.2e6 * max(np.quantile(before, 0.98), 1e-6)
    axes = Axes(190, (times_s[0] - 0.5, times_s[-1] + 0.5), (0, top_uv), "Time (s)")
    axes.y_axis("Largest swing (µV)")
    axes.shade(bad)
    starts = np.arange(0, len(times_s), len(times_s) // 800 + 1)
    for style, swings in (("before", before), ("after", after)):
        axes.key(style, style)
        axes.line(times_s[starts], np.maximum.reduceat(swings, starts) * 1e6, style)
    return axes.svg("The largest swing in each second")


def spectra(curves: Mapping[str, tuple[np.ndarray, np.ndarray]], new: NewCanvas = Axes) -> Any:
    if not curves:
        return ""
    hz, db = (np.nan_to_num(np.concatenate(part)) for part in zip(*curves.values(), strict=True))
    top_db = db.max(initial=-90) + 3
    # What a filter stops may leave the picture, but what it lets through may not.
    passed = [values[at <= PASSED_HZ] for at, values in curves.values()]
    lowest = np.nan_to_num(np.concatenate([next(iter(curves.values()))[1], *passed]))
    low_db = max(lowest.min(initial=top_db) - 10, top_db - 80)
    axes = new(260, (0, hz.max(initial=1)), (low_db, top_db), "Frequency (Hz)")
    axes.y_axis("Power (dB µV²/Hz)")
    for name, curve in curves.items():
        axes.key(name, STYLES.get(name, name))
        axes.line(*curve, STYLES.get(name, name))
    return axes.finished("Spectra")


def evoked(response: Response, row: int, window_s: Limits, new: NewCanvas = Axes) -> Any:
    before, after = (1e6 * trials.average[row] for trials in (response.before, response.after))
    curves = {"before": before, "after": after, "removed": before - after}
    top_uv, times_ms = 1.1 * max(np.abs(list(curves.values())).max(), 0.1), 1000 * response.times_s
    axes = new(230, (times_ms[0], times_ms[-1]), (-top_uv, top_uv), "Time from the event (ms)")
    axes.y_axis(f"{response.channels[row]} (µV)")
    for style, curve in curves.items():
        axes.key("difference" if style == "removed" else style, style)
        axes.line(times_ms, curve, style)
    for edge_s in window_s:
        axes.line(np.full(2, 1000 * edge_s), np.array([-top_uv, top_uv]), "recorded")
    axes.key("the window that is scored", "recorded")
    return axes.finished(f"The response to {response.event}")


def scalp_map(values: np.ndarray, positions: np.ndarray, limit: float = 0) -> Markup:
    """Seen from above, nose up, red for positive. Empty if too few electrodes have a position."""
    has_position = np.isfinite(positions).all(axis=1)
    if has_position.sum() < FEWEST_ELECTRODES:
        return Markup()
    values, flat = values[has_position], flatten(directions_of(positions[has_position]))
    flat /= max(np.linalg.norm(flat, axis=1).max() * 1.02, 1)
    axis = (np.arange(MAP_PIXELS) + 0.5) / MAP_PIXELS * 2 - 1
    pixels = np.stack(np.meshgrid(axis, -axis), axis=-1).reshape(-1, 2)
    levels = values / (limit or np.abs(values).max() or 1) @ spline_weights(flat, pixels)
    colours = [np.interp(levels, np.linspace(-1, 1, 5), part) for part in BLUE_TO_RED.T]
    image = np.stack(colours, axis=-1).reshape(MAP_PIXELS, MAP_PIXELS, 3).astype(np.uint8)
    Image.fromarray(image).save(png := io.BytesIO(), "png")
    dots = "".join(f"M{50 * x:.0f} {-50 * y:.0f}h0" for x, y in flat)
    return Markup(
        '<svg viewBox="-58 -61 116 116" role="img" aria-label="Scalp map">'
        '<image x="-50" y="-50" width="100" height="100" style="clip-path: circle(50%)" '
        'href="data:image/png;base64,{}"/><circle class="head" r="50"/>'
        '<path class="head" d="M-8 -49.4L0 -59L8 -49.4'
        'M-49 -10c-8 0-8 20 0 20M49 -10c8 0 8 20 0 20"/>'
        '<path class="dots" d="{}"/></svg>'
    ).format(base64.b64encode(png.getvalue()).decode(), dots)


def _round_step(wanted: float) -> float:
    """The nearest of 1, 2, 5, 10, 20..."""
    steps = 10 ** np.floor(np.log10(wanted)) * np.array([1, 2, 5, 10])
    return float(steps[np.abs(np.log(steps / wanted)).argmin()])


def _ticks(low: float, high: float, count: int) -> np.ndarray:
    step = _round_step(max(high - low, 1e-6) / count)
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0
