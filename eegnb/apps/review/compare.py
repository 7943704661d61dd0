"""Every removal method side by side on the user's recording, scored, with one recommended."""

from typing import Any

import numpy as np
import panel as pn

from eegnb.apps.shell.base import App
from eegnb.apps.views.figures import BEFORE, BLUE, GREEN, GREY, PURPLE, RED, Series, plot
from eegnb.apps.views.form import WIDTH
from eegnb.apps.views.text import Text
from eegnb.apps.views.traces import TraceView
from eegnb.apps.views.versions import as_rows
from eegnb.compare import compare
from eegnb.compare.comparison import AVERAGE_S, Comparison, Result
from eegnb.errors import EegnbError
from eegnb.methods.dsp.power import mean_spectrum
from eegnb.methods.progress import Progress
from eegnb.steps.base import Stage
from eegnb.steps.removal import METHODS
from eegnb.steps.signals import good_eeg, names_of, trace_of

ALL = "All, for the chosen method"
HIGHEST_HZ = 45
LINES = [(BLUE, "solid"), (RED, "dashed"), (GREEN, "dotted"), (PURPLE, "dashdot"), (GREY, "solid")]
LINES += [("#56b4e9", "dashed")]
HEADER = ["Method", "Error", "Left", "Changed", "Brain?", "Time"]
KEY = (
    "Error: with your artifacts added to your own EEG, RMS over that EEG's.",
    "Left: of the artifacts as recorded. Changed: the EEG elsewhere. Brain?: the change to large "
    "waves that could be brain activity.",
)


class CompareApp(App):
    heading = "Compare the methods"
    instruction = (
        "Each method is tried on your recording; lower scores are better. Adopt one. The others "
        "are then tried on top of it."
    )

    def build(self) -> pn.viewable.Viewable:
        self._shown: Comparison | None = None
        self._channel = ""
        self._is_outdated = True
        self.traces = TraceView(self, height=255, n_rows=6)
        self._average = plot("ms", "µV", "Average artifact", name="average", height=215)
        self._spectrum = plot("Hz", "dB", "Spectrum", name="spectrum", height=215)
        styles = {"before": (BEFORE, "solid")} | {
            name: LINES[index % len(LINES)] for index, name in enumerate(METHODS)
        }
        self._curves = {
            name: [
                Series(figure, "line", label, color=colour, line_dash=dash, line_width=1.5)
                for figure, label in ((self._average, ""), (self._spectrum, name))
            ]
            for name, (colour, dash) in styles.items()
        }
        legend = self._spectrum.legend[0]
        self._spectrum.above.remove(legend)
        legend.update(orientation="vertical", spacing=2)
        self._spectrum.add_layout(legend, "right")

        self._table = Text(css_classes=["eegnb-scores"])
        scores = pn.Column(self._table, Text(*KEY, styles={"font-size": "10px"}), width=390)
        self._verdict = Text(width=WIDTH, styles={"font-weight": "bold"})
        self._about = Text(width=WIDTH, styles={"font-size": "12px"})
        self._method = pn.widgets.Select(label="Method", width=WIDTH, margin=(3, 5))
        self._picker = pn.widgets.Select(label="Channel", width=WIDTH, margin=(3, 5))
        self._adopt = self.button("Adopt", self._adopt_chosen, color="primary", disabled=True)
        self._adopted = Text(sizing_mode="stretch_width", styles={"font-size": "12px"})
        self._again = self.button("Compare again", self.refresh)
        self.advanced.append(self.button("Take back every removal", self._take_back))
        top = self.beside(
            self.traces.layout,
            self._verdict,
            self.watch(self._method, lambda _: self._draw_choice()),
            self._adopt,
            self._about,
            self.watch(self._picker, self._choose_channel),
        )
        self.advanced.append(self._again)
        below = pn.Row(scores, self._average, self._spectrum, sizing_mode="stretch_width")
        return pn.Column(top, below, self._adopted, sizing_mode="stretch_width")

    def python(self) -> str:
        return (
            "from eegnb import apps\nfrom eegnb.compare import compare\n\n"
            "bench = apps.workbench()\nprint(compare(bench))\n"
            f"bench.use({self._method.value or 'auto'!r})\nraw = bench.result()"
        )

    def compute(self, progress: Progress) -> Comparison:
        self._is_outdated = True
        adopted = {s.method for s in self.bench.steps if s.enabled and s.stage == Stage.REMOVAL}
        return compare(self.bench, [name for name in METHODS if name not in adopted], progress)

    def draw_progress(self, curves: dict[str, Any]) -> None:
        """Show the methods that are done, so that a slow one can be cancelled without loss."""
        if (partial := curves.get("partial")) is not None and partial.results:
            self._drawing = True
            try:
                self._show(partial, "Best so far")
            finally:
                self._drawing = False

    def draw(self, result: Comparison) -> None:
        self._show(result, "Recommended")

    def _show(self, found: Comparison, verdict: str) -> None:
        is_same = self._shown is not None and self._shown.before is found.before
        chosen_by_user = is_same and self._shown and self._method.value != self._shown.recommended
        is_first, self._shown, self._is_outdated = self._shown is None, found, False
        ranked = [result.method for result in found.ranked()]
        chosen = self._method.value if chosen_by_user else found.recommended
        self._method.param.update(options=ranked, value=chosen)
        self._verdict.say(f"{verdict}: {found.reason}" if found.improves else found.reason)
        self._table.table(HEADER, [_row(result, found) for result in found.ranked()])

        names = names_of(found.before, good_eeg(found.before))
        if self._channel not in (*names, ALL):
            size = np.ptp(found.average(found.before), axis=1) if len(found.peaks) else [0]
            self._channel = names[np.argmax(size)]
        self._picker.param.update(options=[ALL, *names], value=self._channel)
        steps = [s for s in self.bench.steps if s.enabled and s.stage == Stage.REMOVAL]
        start_s = found.context.start_s
        stop_s = float(found.context.seconds(found.context.n_samples))
        self._adopted.say(
            *(f"{one.method} did not run: {one.problem}" for one in found.results if one.problem),
            f"Scored and shown from {start_s:.0f} to {stop_s:.0f} s." * found.is_excerpt,
            *(f"Adopted: {step.describe()}" for step in steps),
        )
        self._draw_choice()
        self.traces.overview.tick(found.context.seconds(found.peaks))
        self.traces.open_on(found.context.seconds(found.peaks))
        if is_first and len(found.peaks):
            self.traces.go_to(float(found.context.seconds(found.peaks[0])))

    def _draw_choice(self) -> None:
        found, method = self._shown, self._method.value
        assert found is not None
        self._adopt.param.update(label=f"Adopt {method or ''}".strip(), disabled=not method)
        self._about.say(METHODS[method].summary if method else "")
        afters = {one.method: one.after for one in found.results if one.after is not None}
        was_s = self.traces.view_s
        if self._channel == ALL or not afters:
            self.traces.show(found.before, found.context, afters.get(method))
        else:
            versions = {name: trace_of(raw, self._channel) for name, raw in afters.items()}
            before, after = as_rows(found.before, self._channel, versions)
            self.traces.show(before, found.context, after)
            self._draw_curves_of(found, {"before": found.before} | afters)
        if was_s[1] - was_s[0] > 1:
            self.traces.go_to(sum(was_s) / 2, was_s[1] - was_s[0])

    def _draw_curves_of(self, found: Comparison, raws: dict[str, Any]) -> None:
        sfreq, channel = found.context.sfreq, self._channel
        row = names_of(found.before, good_eeg(found.before)).index(channel)
        title = f"Average {found.kind}, of {len(found.peaks)}"
        self._average.title.text = title if len(found.peaks) else "No artifact to average"
        self._spectrum.title.text = f"Spectrum of {channel}"
        for name, (average, spectrum) in self._curves.items():
            average.show()
            if name not in raws:
                spectrum.show()
                continue
            if len(found.peaks):
                average_uv = 1e6 * found.average(raws[name])[row]
                average.show(1e3 * (np.arange(len(average_uv)) / sfreq - AVERAGE_S[0]), average_uv)
            hz, decibels = mean_spectrum([trace_of(raws[name], channel)], sfreq, 2.0)
            spectrum.show(hz[hz <= HIGHEST_HZ], decibels[hz <= HIGHEST_HZ])

    def _choose_channel(self, channel: str) -> None:
        self._channel = channel
        self._draw_choice()

    def _adopt_chosen(self) -> None:
        if self._shown is None or self._is_outdated:
            raise EegnbError(
                "These scores are from before the last change; wait for the new ones, or press "
                "Compare again under Advanced."
            )
        self.bench.put(*self._shown[self._method.value].steps)

    def _take_back(self) -> None:
        """Switched off, not deleted: a step may hold the user's labels."""
        on = [step for step in self.bench.steps if step.enabled and step.stage == Stage.REMOVAL]
        self.bench.put(*(step.changed(enabled=False) for step in on))


def _row(result: Result, found: Comparison) -> list[str]:
    shares = (result.artifact_left, result.changed_elsewhere, result.brain_changed)
    return [
        result.method + " ★" * (result.method == found.recommended and found.improves),
        "-" if result.error is None else f"{result.error:.2f}",
        *("-" if share is None else f"{share:.0%}" for share in shares),
        f"{result.seconds:.1f} s",
    ]
