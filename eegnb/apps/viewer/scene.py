"""One state of the workbench as the desk shows it. Only what is asked for is worked out."""

from functools import cached_property

import numpy as np
from mne.io import BaseRaw

from eegnb.apps.review.head import Head
from eegnb.apps.viewer.board import Letter, listed, packed
from eegnb.apps.views.order import page_order
from eegnb.bench.findings import Listing, Row
from eegnb.bench.pages import BLOCK_S, Pages
from eegnb.bench.trials import events_in
from eegnb.bench.workbench import Workbench
from eegnb.methods.dsp.envelope import bin_size
from eegnb.methods.dsp.robust import robust_sd
from eegnb.methods.progress import Progress, silent
from eegnb.steps.base import Stage
from eegnb.steps.signals import samples_of

MOST_PIXELS = 2000
SDS_BETWEEN_ROWS = 4.5
N_SWINGS = 900
SWING_S = 0.1  # whole periods of 50 Hz and of 60 Hz, so that mains does not show in the overview
STYLES = {
    "Both": ("before", "after"),
    "After": ("after",),
    "Removed": ("removed",),
    "As read": ("read",),
}


class Scene:
    """Times are seconds in the source file, as in every app.

    With a ``stage``, it is a first look at the recording, before anything is searched for.
    """

    def __init__(
        self, bench: Workbench, progress: Progress = silent, stage: int | None = None
    ) -> None:
        self.bench = bench.fork()  # which stays as it is, whatever is decided next
        self.after = self.bench.pages(stage, progress)
        self.before = self.after.before(Stage.REMOVAL)
        self.key, self.context, self.is_first_look = self.after.key, self.after.context, bool(stage)
        self.outline = self.after.outline()
        self.prepared_key = self.after.before(Stage.MARKS).key
        self.head: Head = self.after.of_prepared("head", lambda: Head(self.outline))
        self._free, self._pinned = self.after.of_prepared("order", lambda: page_order(self.outline))

    @cached_property
    def listing(self) -> Listing:
        return Listing(self.after)

    @cached_property
    def rows(self) -> dict[str, Row]:
        return {row.id: row for row in self.listing.rows}

    def samples(self, start_s: float, stop_s: float) -> tuple[int, int]:
        """Two or more samples that cover these times, as far as the result has them."""
        context = self.context
        start, stop = (np.array([start_s, stop_s]) - context.start_s) * context.sfreq
        start = int(np.clip(np.floor(start + 1e-6), 0, max(context.n_samples - 2, 0)))
        return start, int(min(max(np.ceil(stop) + 1, start + 2), context.n_samples))

    def recording(self) -> Letter:
        """What stays the same from one verdict to the next."""
        context, outline = self.context, self.outline
        types, bads = outline.get_channel_types(), outline.info["bads"]
        channels = [
            {
                "name": (name := outline.ch_names[row]),
                "type": types[row],
                "bad": name in bads,
                "pinned": row in self._pinned,
            }
            for row in self._free + self._pinned
        ]
        return {
            "id": f"{self.bench.path} {self.bench.contents.recording.key}",
            "start": context.start_s,
            "stop": float(context.seconds(context.n_samples)),
            "sfreq": context.sfreq,
            "channels": channels,
            "dots": self.head.dots(),
            "events": [
                {"name": name, "times": listed(context.seconds(samples), 4)}
                for name, samples in events_in(outline).items()
            ],
            "bad": [span[:2] for span in self._bad_in(outline, 0)],
            "swings": [] if self.is_first_look else listed(self._swings(), 2),
            "gainUv": self._gain_uv(),
        }

    def row(self, row: Row) -> Letter:
        start_s = self.context.start_s + row.onset_s
        proposed = None if row.number is None else self.listing.found.findings[row.number].action
        return {
            "id": row.id,
            "kind": row.kind,
            "start": start_s,
            "stop": start_s + row.duration_s,
            "lasts": row.lasts,
            "channels": row.channels[:4],
            "sizeUv": listed(row.size_uv, 1),
            "confidence": listed(row.confidence),
            # That the method did the wrong thing. No verdict changes it, so the list keeps still.
            "doubt": listed(row.confidence if proposed == "leave" else 1 - row.confidence),
            "reason": row.reason,
            "action": row.action,
            "byPerson": row.by_person,
            "isJudged": row.verdict is not None,
            "isOwn": row.number is None,
        }

    def page(
        self, start: float, stop: float, mode: str, pixels: int, progress: Progress = silent
    ) -> Letter:
        """Every channel from ``start`` to ``stop``, so that scrolling needs no other page."""
        first, last = self.samples(start, stop)
        size = bin_size(last - first, min(max(pixels, 100), MOST_PIXELS))
        block = max(round(BLOCK_S * self.context.sfreq) // size, 1) * size
        blocks, bad = [], dict[tuple, None]()
        for low in range(first, last, block):
            progress((low - first) / (last - first), "Drawing")
            high = min(low + block, last)
            bad |= dict.fromkeys(self._bad_in(self.after.part(low, high), low))
            blocks.append([_thinned(self._data(style, low, high), size) for style in STYLES[mode]])
        curves_uv = [1e6 * np.nan_to_num(np.hstack(pieces)) for pieces in zip(*blocks, strict=True)]
        zeros = [np.median(uv[:, ::8], axis=1, keepdims=True) for uv in curves_uv]
        # One zero for both, so that what did not change coincides; unless an offset was removed.
        is_near = np.abs(zeros[0] - zeros[-1]) < np.ptp(curves_uv[-1], axis=1, keepdims=True)
        zeros[0] = np.where(is_near, zeros[-1], zeros[0])
        step = 1 if size == 1 else size / 2
        return {
            "key": self.key,
            "start": start,
            "stop": stop,
            "mode": mode,
            "first": float(self.context.seconds(first + (step - 1) / 2)),
            "step": step / self.context.sfreq,
            "count": curves_uv[0].shape[1],
            "bad": list(bad),
            "curves": [
                _curve(style, uv - zero)
                for style, uv, zero in zip(STYLES[mode], curves_uv, zeros, strict=True)
            ],
        }

    def _data(self, style: str, start: int, stop: int) -> np.ndarray:
        if style == "removed":
            return self._data("before", start, stop) - self._data("after", start, stop)
        rows = self._free + self._pinned
        if style == "read":  # the nearest samples, where the rate has changed
            source = samples_of(self._source.part(0, self._source.context.n_samples))
            at = self.context.to_source(np.arange(start, stop)).clip(0, source.shape[1] - 1)
            return source[:, at][rows]
        pages = self.before if style == "before" else self.after
        return samples_of(pages.part(start, stop))[rows]

    @property
    def _source(self) -> Pages:
        return self.after.before(Stage.CROP)

    def _bad_in(self, raw: BaseRaw, first: int) -> list[tuple[float, float, str]]:
        notes, shift_s = raw.annotations, self.context.seconds(first) - raw.first_time
        return [
            (round(onset_s + shift_s, 4), round(onset_s + shift_s + duration_s, 4), str(text))
            for onset_s, duration_s, text in zip(
                notes.onset, notes.duration, notes.description, strict=True
            )
            if text.upper().startswith("BAD")
        ]

    def _gain_uv(self) -> float:
        """Far enough apart for ordinary EEG; artifacts may reach into other rows."""
        second, n_samples = max(round(self.context.sfreq), 2), self.context.n_samples
        rows = self.head.rows if len(self.head.rows) else self._free
        timed = self.after.before(Stage.SCREEN)  # the same from the first look on
        spreads = [
            robust_sd(samples_of(timed.part(start, min(start + second, n_samples)))[rows])
            for start in (np.array([0.1, 0.5, 0.9]) * max(n_samples - second, 0)).astype(int)
        ]
        # With few channels there is room for the artifacts too.
        roomy = np.clip(32 / len(rows), 1, 6) ** 0.75
        return float(np.nan_to_num(SDS_BETWEEN_ROWS * roomy * 1e6 * np.median(spreads)))

    def _swings(self) -> np.ndarray:
        """From 0 to 1 along the recording as it was read: its steepest change on any channel."""
        source, context = self._source, self.context
        start, stop = context.to_source([0, context.n_samples])
        data = samples_of(source.part(0, source.context.n_samples))[:, start:stop]
        size = max(round(SWING_S * context.source_sfreq), 1)
        count, rows = data.shape[1] // size, self.head.rows
        if count < 3 or not len(rows):
            return np.zeros(0)
        means = [
            data[row, : count * size].reshape(count, size) @ np.ones(size)
            for row in rows[:: len(rows) // 24 + 1]
        ]
        swings = np.nan_to_num(np.abs(np.diff(means))).max(axis=0)
        edges = np.unique(np.linspace(0, len(swings), N_SWINGS, endpoint=False).astype(int))
        swings = np.maximum.reduceat(swings, edges)
        return np.minimum(swings / (np.quantile(swings, 0.995) + 1e-30), 1)


def _thinned(data: np.ndarray, size: int) -> np.ndarray:
    """As `envelope`, for all channels at once: the extremes of each bin, in the trace's order."""
    if size == 1:
        return data
    padded = np.pad(data, ((0, 0), (0, -data.shape[1] % size)), "edge")
    # Bins first, as NumPy is slow along a short last axis.
    bins = np.ascontiguousarray(padded.reshape(len(data), -1, size).transpose(2, 0, 1))
    low, high, falls = bins.min(axis=0), bins.max(axis=0), bins[0] > bins[-1]
    pairs = np.stack([np.where(falls, high, low), np.where(falls, low, high)], axis=-1)
    return pairs.reshape(len(data), -1)


def _curve(style: str, values_uv: np.ndarray) -> Letter:
    """Two bytes a point, each channel with a scale of its own."""
    ranges = np.c_[values_uv.min(axis=1), values_uv.max(axis=1)]
    scales = np.abs(ranges).max(axis=1) / 32767 + 1e-30
    return {
        "style": style,
        "values": packed(np.rint(values_uv / scales[:, None]).astype("<i2")),
        "scales": scales.tolist(),
        "ranges": ranges.tolist(),
    }
