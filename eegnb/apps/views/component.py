"""One ICA component: its feature image, its spectrum, and its time course above the traces."""

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, LinearColorMapper, Range1d

from eegnb.apps.views.figures import BLUE, Series, plot
from eegnb.apps.views.traces import BINS_PER_PAGE, TraceView
from eegnb.components.inspection import Inspection
from eegnb.components.survey import Survey
from eegnb.methods.dsp.envelope import bin_size, envelope, envelope_samples
from eegnb.methods.topoplots.image_features import SHAPE
from eegnb.steps.base import Context

HEIGHT = 112


class ComponentView:
    def __init__(self, traces: TraceView) -> None:
        self._traces = traces
        self._shown: tuple[Survey, int, Context] | None = None
        self._feature = plot(
            title=" ",
            width=130,
            height=HEIGHT,
            x_range=Range1d(-31.5, 31.5),
            y_range=Range1d(-23, 23),
        )
        self._feature.update(min_border=0)
        self._feature.title.update(align="center", text_font_style="normal", standoff=2)
        self._feature.axis.visible = self._feature.grid.visible = False
        self._image = ColumnDataSource({"image": []})
        colours = LinearColorMapper(palette="Viridis256", nan_color="#00000000")
        height, width = SHAPE
        self._feature.image(
            "image",
            -width / 2,
            -height / 2,
            width,
            height,
            source=self._image,
            color_mapper=colours,
        )
        spectrum = plot("Frequency (Hz)", "dB µV²/Hz", height=HEIGHT, name="component spectrum")
        self._spectrum = Series(spectrum, color=BLUE, line_width=1.5)
        activation = plot(
            "",
            "Activation (µV)",
            height=76,
            x_range=traces.figure.x_range,
            name="activation",
        )
        activation.yaxis.axis_label_text_font_size = "10px"  # or it is longer than a laptop's plot
        activation.xaxis.visible = False
        traces.aligned.append(activation)
        for figure in (spectrum, activation):
            figure.yaxis[0].ticker.desired_num_ticks = 3
        self._activation = Series(activation, color=BLUE)
        traces.on_page = self._draw_page
        self.layout = pn.Column(
            pn.Row(pn.Column(self._feature), spectrum, sizing_mode="stretch_width"),
            activation,
            sizing_mode="stretch_width",
        )

    def show(self, component: Inspection, survey: Survey, context: Context, feature: str) -> None:
        """The time course follows when the traces next draw a page."""
        self._shown = survey, component.number, context
        has_image = component.image is not None
        self._image.data = {"image": [np.float32(component.image)] if has_image else []}
        self._feature.title.text = feature if has_image else " "
        self._spectrum.show(component.hz, component.power_db)

    def _draw_page(self) -> None:
        if self._shown is None:
            return
        survey, number, context = self._shown
        edges = (np.array(self._traces.view_s) - context.start_s) * context.sfreq
        start, stop = np.clip(edges + [0, 2], 0, context.n_samples).astype(int)
        size = bin_size(stop - start, BINS_PER_PAGE)
        page = envelope(survey.activations_uv([number], start, stop)[0], size)
        times_s = context.seconds(start + envelope_samples(stop - start, size))
        self._activation.show(times_s, np.float32(page - np.median(page)))
