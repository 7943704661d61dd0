"""Any number of scalp maps in one figure, which draws ten times faster than one figure each."""

from collections.abc import Callable, Sequence

import numpy as np
from bokeh.events import Tap
from bokeh.models import ColumnDataSource, LinearColorMapper, Range1d
from bokeh.palettes import RdBu11, interp_palette
from bokeh.plotting import figure

from eegnb.methods.topoplots.topoplot import directions_of, flatten, spline_weights

GREY = "#808080"  # readable on a light and on a dark page
HIGHLIGHT = "#e69f00"
LINE_PX = 13  # of a caption
LEVELS = 255  # one byte a pixel; 0 is outside the head


class ScalpMaps:
    """A grid of maps seen from above, nose up, red for positive. Put ``figure`` in a layout.

    Parameters
    ----------
    width
        Of the figure, in pixels. Its height follows the number of maps.
    columns
        Maps in a row. None: as many as fit at ``cell_px`` each.
    on_tap
        Called with the index of the map that was clicked. Pass a guarded callback.
    """

    def __init__(
        self,
        width: int = 480,
        *,
        cell_px: int = 110,
        columns: int | None = None,
        on_tap: Callable[[int], None] | None = None,
        name: str = "scalp",
    ) -> None:
        self.columns = columns or max(width // cell_px, 1)
        self._cell_px = width / self.columns
        self._row_px = self._cell_px
        self._count = 0
        self._on_tap = on_tap
        self._images = ColumnDataSource({"image": [], "x": [], "y": [], "size": []})
        self._lines = ColumnDataSource({"xs": [], "ys": []})
        self._dots = ColumnDataSource({"x": [], "y": []})
        self._texts = ColumnDataSource({"x": [], "y": [], "text": [], "color": []})
        self._frames = ColumnDataSource({"x": [], "y": [], "height": []})
        # One unit of the axes is one pixel, counted down from the top as negative.
        self.figure = plot = figure(
            name=name,
            width=width,
            height=round(self._row_px),
            x_range=Range1d(0, width),
            y_range=Range1d(-self._row_px, 0),
            tools="",
            toolbar_location=None,
            min_border=0,
            frame_align=False,  # or a neighbour's title and axis would squash the heads
            background_fill_color=None,
            border_fill_color=None,
            outline_line_color=None,
        )
        plot.axis.visible = plot.grid.visible = False
        palette = ("#00000000", *interp_palette(RdBu11, LEVELS))
        colors = LinearColorMapper(palette=palette, low=-0.5, high=LEVELS + 0.5)
        plot.image("image", "x", "y", "size", "size", source=self._images, color_mapper=colors)
        plot.multi_line("xs", "ys", source=self._lines, color=GREY, line_width=1.5)
        self._electrodes = plot.scatter(
            "x", "y", source=self._dots, fill_color="#222222", line_color=None, fill_alpha=0.7
        )
        # On the overlay, captions and the frame change without the maps being painted again.
        plot.text(
            "x",
            "y",
            "text",
            source=self._texts,
            level="overlay",
            text_color="color",
            text_font_size="11px",
            text_line_height=LINE_PX / 11,
            text_align="center",
            text_baseline="top",
        )
        frame = {"fill_color": None, "line_color": HIGHLIGHT, "line_width": 2, "border_radius": 6}
        plot.rect(
            "x", "y", self._cell_px - 5, "height", source=self._frames, level="overlay", **frame
        )
        if on_tap:
            plot.on_event(Tap, self._tapped)

    def show(
        self,
        maps: np.ndarray,
        positions: np.ndarray,
        captions: Sequence[str] = (),
        *,
        limit: float | None = None,
        colors: Sequence[str] = (),
    ) -> None:
        """Draw maps x electrodes, in place of what was there.

        ``positions`` is electrodes x 3 as `positions_of` gives them; electrodes with NaN are
        left out. Each map fills the colour scale, unless ``limit`` gives all the same one.
        A caption may have several lines, and ``colors`` one colour for each caption.
        """
        maps = np.reshape(maps, (-1, len(positions)))
        has_position = np.isfinite(positions).all(axis=1) & np.isfinite(maps).all(axis=0)
        self._count = len(maps)
        n_lines = max((caption.count("\n") + 1 for caption in captions), default=0)
        self._row_px = self._cell_px + LINE_PX * n_lines + 2
        height = round(self._row_px * max(-(-len(maps) // self.columns), 1))
        self.figure.update(height=height, min_height=height)  # or a Column keeps the old height
        self.figure.y_range.update(start=-height, end=0)

        x, y = self._centres()
        radius = 0.41 * self._cell_px
        flat = flatten(directions_of(positions[has_position]))
        reach = max(np.linalg.norm(flat, axis=1).max(initial=0) * 1.02, 1)
        self._images.data = {
            "image": self._images_of(maps[:, has_position], flat / reach, limit),
            "x": x - radius,
            "y": y - radius,
            "size": np.full(len(x), 2 * radius),
        }
        outline = radius * head_outline()
        self._lines.data = {
            "xs": list((x[:, None] + outline[:, 0]).astype("f4")),
            "ys": list((y[:, None] + outline[:, 1]).astype("f4")),
        }
        dots = radius / reach * flat
        self._dots.data = {
            "x": (x[:, None] + dots[:, 0]).ravel().astype("f4"),
            "y": (y[:, None] + dots[:, 1]).ravel().astype("f4"),
        }
        self._electrodes.glyph.size = float(np.clip(radius / 4 / (len(flat) + 1) ** 0.5, 1.2, 4))
        self.caption(captions, colors)
        self.select(None)
        if not has_position.any():
            texts = ["no\nmap"] * len(x)
            self._texts.stream({"x": x, "y": y + LINE_PX, "text": texts, "color": [GREY] * len(x)})

    def caption(self, captions: Sequence[str], colors: Sequence[str] = ()) -> None:
        """Change the captions alone, which is quicker than `show`."""
        x, y = self._centres()
        count = min(len(captions), self._count)
        self._texts.data = {
            "x": x[:count],
            "y": y[:count] - 0.44 * self._cell_px,
            "text": list(captions[:count]),
            "color": list(colors[:count]) or [GREY] * count,
        }

    def select(self, index: int | None) -> None:
        """Frame one map, or none."""
        chosen = [] if index is None else [index]
        self._frames.data = {
            "x": self._centres()[0][chosen],
            "y": [-(i // self.columns + 0.5) * self._row_px for i in chosen],
            "height": [self._row_px - 5] * len(chosen),
        }

    def centre_of(self, index: int) -> tuple[float, float]:
        """Where a map's head lies on the figure's axes."""
        x, y = self._centres()
        return float(x[index]), float(y[index])

    def _centres(self) -> tuple[np.ndarray, np.ndarray]:
        row, column = np.divmod(np.arange(self._count), self.columns)
        return (column + 0.5) * self._cell_px, -row * self._row_px - 0.53 * self._cell_px

    def _images_of(self, maps: np.ndarray, flat: np.ndarray, limit: float | None) -> list:
        side = round(np.clip(self._cell_px * 0.82, 40, 160))
        axis = (np.arange(side) + 0.5) / side * 2 - 1
        pixels = np.stack(np.meshgrid(axis, axis), axis=-1)
        inside = np.linalg.norm(pixels, axis=-1) <= 1
        images = np.zeros((len(maps), side, side), np.uint8)
        if len(flat):
            scale = limit or np.abs(maps).max(axis=1, keepdims=True).clip(1e-300)
            values = (maps / scale) @ spline_weights(flat, pixels[inside])
            images[:, inside] = 1 + np.rint((values.clip(-1, 1) + 1) / 2 * (LEVELS - 1))
        return list(images)

    def _tapped(self, event: Tap) -> None:
        # An image's selection event does not fire in JupyterLab, so go by the click's place.
        column, row = int(event.x // self._cell_px), int(-event.y // self._row_px)
        index = row * self.columns + column
        if self._on_tap and 0 <= column < self.columns and 0 <= index < self._count:
            self._on_tap(index)


def head_outline() -> np.ndarray:
    """Head, nose and ears as one line, with NaN between the parts."""
    around, half = np.linspace(0, 2 * np.pi, 41), np.linspace(-np.pi / 2, np.pi / 2, 7)
    nose = np.array([[-0.16, 0.987], [0, 1.17], [0.16, 0.987]])
    ear, gap = np.c_[0.985 + 0.1 * np.cos(half), 0.2 * np.sin(half)], np.full((1, 2), np.nan)
    return np.r_[np.c_[np.cos(around), np.sin(around)], gap, nose, gap, ear, gap, ear * [-1, 1]]
