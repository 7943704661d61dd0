"""The channels of a recording: their order on the page, and their places on a scalp map."""

import re

import numpy as np
from mne.io import BaseRaw

from eegnb.apps.review.board import Letter, listed, packed
from eegnb.methods.topoplots.topoplot import directions_of, flatten, spline_weights
from eegnb.steps.signals import positions_of

PINNED_TYPES, MOST_PINNED = ("eog", "ecg"), 5  # these stay below whichever EEG channels show
MAP_PX = 48  # the browser smooths it
FEWEST_MAPPED = 3
# The rows of the 10-10 system, from nose to neck. T3 to T6 are the old names of T7, T8, P7, P8.
ROWS = ("N|Fp", "AF", "F", "FC|FT", "C|T(?![56]$)|[AM]", "CP|TP", "P|T", "PO", "O", "I")
# Other names go by their place: the rows part at these angles from the line between the ears.
ROW_EDGES_DEG = (70, 50, 28, 9, -9, -28, -50, -70)


def page_order(raw: BaseRaw) -> tuple[list[int], list[int]]:
    """The rows that scroll, front to back and left to right; and those that stay in sight."""
    types = np.array(raw.get_channel_types())
    eeg = np.flatnonzero(types == "eeg")
    directions = directions_of(positions_of(raw, eeg))

    named = [_row_of(raw.ch_names[row]) for row in eeg]
    # A BioSemi cap has an A1 and a C3 too, in other places.
    by_name = named.count(None) < 0.1 * len(named)
    bands = np.digitize(np.degrees(np.arcsin(directions[:, 1].clip(-1, 1))), ROW_EDGES_DEG)
    rightward = flatten(directions)[:, 0]

    def place(index: int) -> tuple[float, float]:
        if np.isnan(rightward[index]):
            return np.inf, index
        row = named[index] if by_name else None
        return bands[index] if row is None else row, rightward[index]

    pinned = np.flatnonzero(np.isin(types, PINNED_TYPES))[: MOST_PINNED * (len(eeg) > 0)].tolist()
    others = [row for row, kind in enumerate(types) if kind not in ("eeg", "stim")]
    free = eeg[sorted(range(len(eeg)), key=place)].tolist()
    return free + [row for row in others if row not in pinned] or [0], pinned


def _row_of(name: str) -> int | None:
    matches = (re.fullmatch(rf"({row})(z|\d|10)", name, re.IGNORECASE) for row in ROWS)
    return next((number for number, match in enumerate(matches) if match), None)


class Head:
    """Makes scalp maps from a value for each good EEG channel."""

    def __init__(self, raw: BaseRaw) -> None:
        is_good = ~np.isin(raw.ch_names, raw.info["bads"])
        self.rows = np.flatnonzero((np.array(raw.get_channel_types()) == "eeg") & is_good)
        self.names = [raw.ch_names[row] for row in self.rows]
        positions = positions_of(raw, self.rows)
        self._placed = np.isfinite(positions).all(axis=1)
        flat = flatten(directions_of(positions[self._placed]))
        self._flat = flat / max(np.linalg.norm(flat, axis=1).max(initial=0) * 1.02, 1)

    def dots(self) -> list[list]:
        names = np.array(self.names, object)[self._placed]
        return [[name, *place] for name, place in zip(names, listed(self._flat), strict=True)]

    def map(self, values: np.ndarray, unit: str, limit: float = 0, **more: str) -> Letter:
        """Red at ``limit`` and blue at minus that; by default, at the largest value."""
        values = np.nan_to_num(values)
        limit = limit or float(np.abs(values).max(initial=0))
        shown: Letter = {"scale": f"±{float(f'{limit:.2g}'):g} {unit}" if unit else "", **more}
        if len(self._flat) < FEWEST_MAPPED:
            return shown
        axis = (np.arange(MAP_PX) + 0.5) / MAP_PX * 2 - 1
        pixels = np.stack(np.meshgrid(axis, -axis), axis=-1).reshape(-1, 2)
        image = values[self._placed] / (limit or 1) @ spline_weights(self._flat, pixels)
        return shown | {"image": packed(np.rint((image.clip(-1, 1) + 1) * 127.5).astype("u1"))}
