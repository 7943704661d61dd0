"""The exercises that are done with the mouse: on a page of traces, or on the review desk."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import panel as pn
from mne.io import BaseRaw

from eegnb.apps.review.desk import DeskApp
from eegnb.apps.shell.base import NOTE, App
from eegnb.apps.topoplots.practice import PracticeApp
from eegnb.apps.views.figures import BLUE, GREEN, GREY, RED, Series, plot
from eegnb.apps.views.form import WIDTH
from eegnb.apps.views.text import Text
from eegnb.apps.views.traces import TraceView
from eegnb.bench.workbench import Workbench
from eegnb.course.tasks import DESK_TASKS, TASKS
from eegnb.course.tasks.base import LIMIT, TRUTH, YOURS, Curves, Spot, Task, Verdict
from eegnb.course.tasks.verdicts import DeskTask
from eegnb.errors import EegnbError
from eegnb.methods.progress import Progress
from eegnb.steps.base import Context

CHECK = "Check my answer"
OUTDATED = "At your last check (check again when you have mended these):"
LABELLING = "label the components"
EYES = "find the eyes"


def exercise_app(name: str) -> App:
    if name == LABELLING:
        return PracticeApp()
    if name == EYES:
        from eegnb.apps.experiment.exercise import EyesExerciseApp

        return EyesExerciseApp()
    if name in DESK_TASKS:
        return DeskExerciseApp(DESK_TASKS[name]())
    if name not in TASKS:
        names = ", ".join([*TASKS, *DESK_TASKS, LABELLING, EYES])
        raise EegnbError(f"There is no exercise {name!r}; choose one of {names}.")
    return ExerciseApp(TASKS[name]())


class Feedback(Text):
    """A verdict, with a bar in its colour."""

    def __init__(self) -> None:
        super().__init__(visible=False, sizing_mode="stretch_width", css_classes=["eegnb-feedback"])
        self.verdict: Verdict | None = None

    def show(self, verdict: Verdict | None) -> None:
        if verdict:
            self.styles = NOTE | {"border-left": f"4px solid {GREEN if verdict.passed else RED}"}
            self.say(*verdict.lines())
        self.verdict, self.visible = verdict, verdict is not None

    def outdate(self) -> None:
        """The answer has changed. Its mistakes stay on show, to be worked through one by one."""
        if self.verdict is None or self.verdict.passed:
            self.show(None)
            return
        self.styles = NOTE | {"border-left": f"4px solid {GREY}"}
        self.say(OUTDATED, *self.verdict.lines()[1:])


class Shown(NamedTuple):
    after: BaseRaw | None
    marks: dict[Spot, str]
    curves: Curves
    verdict: Verdict | None


class ExerciseApp(App):
    """It has a recording of its own, so the one you are working on is left alone."""

    def __init__(self, task: Task) -> None:
        self.task, self.answer, self._is_checked = task, task.first_answer(), False
        self.heading, self.instruction = task.heading, task.instruction  # type: ignore[misc]
        super().__init__(Workbench(task.raw))
        self._undo_button.visible = self._redo_button.visible = False  # a second click undoes
        self._status.visible = False  # there is no work to save

    def build(self) -> pn.viewable.Viewable:
        task, self._is_spaced = self.task, False
        self.traces = TraceView(
            self,
            height=min(130 + 32 * len(task.channels), 380),
            page_s=task.page_s,
            name="exercise",
            on_tap=self._tapped,
        )
        figure, self._feedback = self.traces.figure, Feedback()
        words: dict[str, Any] = {
            "text_font_style": "bold",
            "text_font_size": "13px",
            "y_offset": -4,
        }
        self._marks = Series(figure, "scatter", marker="inverted_triangle", size=13, color=GREEN)
        self._labels = Series(figure, "text", text_color=GREEN, x_offset=8, **words)
        ring = {"size": 26, "fill_color": None, "line_color": RED, "line_width": 2}
        self._rings = Series(figure, "scatter", "mistake", **ring)
        self._letters = Series(figure, "text", text_color=RED, x_offset=-24, **words)
        self.traces.overview.figure.visible = False
        plots, self._curves = [self.traces.layout], {}
        if task.curve_axes:
            plots.append(second := plot(*task.curve_axes, height=190, name="exercise curves"))
            self._curves[YOURS] = Series(second, "line", YOURS, color=BLUE, line_width=1.5)
            self._curves[LIMIT] = Series(second, "line", LIMIT, color=RED, line_dash="dashed")
            self._curves[TRUTH] = Series(second, "line", TRUTH, color=GREY, line_dash="dashed")
        controls = []
        for name, options in task.choices.items():
            radio = pn.widgets.RadioBoxGroup(options=list(options), width=WIDTH, margin=(2, 5))
            controls.append(Text(name, styles={"font-weight": "bold"}))
            controls.append(self.watch(radio, partial(self._choose, name)))
        controls.append(self.button(CHECK, self._check, color="primary"))
        if task.varies:
            controls.append(self.button("Another person", self._another))
        body = self.beside(pn.Column(*plots, sizing_mode="stretch_width"), *controls)
        return pn.Column(body, self._feedback, sizing_mode="stretch_width")

    def python(self) -> str:
        kind = type(self.task)
        return (
            f"from {kind.__module__} import {kind.__name__}\n\n"
            f"raw = {kind.__name__}({self.task.seed}).raw  # this exercise's recording"
        )

    def compute(self, progress: Progress) -> Shown:
        task, answer = self.task, self.answer
        verdict = task.judge(answer) if self._is_checked else None
        return Shown(task.after(answer), dict(task.marks(answer)), task.curves(answer), verdict)

    def draw(self, result: Shown) -> None:
        task = self.task
        self.traces.show(task.raw, Context.of(task.raw), result.after, task.channels)
        if not self._is_spaced:
            self.traces.space_rows(task.row_uv)
            self._is_spaced = True
        times_s, rows = self._places(list(result.marks))
        self._marks.show(times_s, rows + 0.45)
        self._labels.show(times_s, rows + 0.3, list(result.marks.values()))
        if result.verdict:
            self._feedback.show(result.verdict)
        else:
            self._feedback.outdate()
        mistakes = self._feedback.verdict.mistakes if self._feedback.verdict else []
        spots = {chr(ord("a") + n): one.spot for n, one in enumerate(mistakes) if one.spot}
        self._rings.show(*self._places(list(spots.values())))
        self._letters.show(*self._places(list(spots.values())), list(spots))
        for name, series in self._curves.items():
            is_shown = name != TRUTH or result.verdict
            series.show(*(result.curves.get(name, ()) if is_shown else ()))

    def _places(self, spots: list[Spot]) -> tuple[np.ndarray, np.ndarray]:
        """Times and heights in the plot. A channel that is not on screen counts as the first."""
        names = self.traces.channels
        rows = [-names.index(spot.channel) if spot.channel in names else 0 for spot in spots]
        return np.array([spot.time_s for spot in spots], float), np.array(rows, float)

    def _tapped(self, time_s: float, channel: str) -> None:
        answer = self.task.clicked(self.answer, Spot(time_s, channel))
        if answer != self.answer:
            self.answer, self._is_checked = answer, False
            self.refresh()

    def _choose(self, name: str, option: str) -> None:
        self.answer = self.answer._replace(choices={**self.answer.choices, name: option})
        self._is_checked = False
        self.refresh()

    def _check(self) -> None:
        self._is_checked = True
        self.refresh()

    def _another(self) -> None:
        self.task, self._is_checked = type(self.task)(self.task.seed + 1), False
        self.answer = self.task.first_answer()._replace(choices=self.answer.choices)
        self._feedback.show(None)
        self.refresh()


class DeskExerciseApp(DeskApp):
    """The review desk on a simulated recording, with a button that scores the verdicts."""

    def __init__(self, task: DeskTask) -> None:
        self.task = task
        self.heading, self.instruction = task.heading, task.instruction  # type: ignore[misc]
        self._checked_revision = task.bench.revision
        super().__init__(task.bench)
        self._status.visible = False  # there is no work to save

    def build(self) -> pn.viewable.Viewable:
        body, self._feedback = super().build(), Feedback()
        size: dict[str, Any] = {"width": 130, "height": 28, "margin": (2, 8)}
        self.beside_title.append(self.button(CHECK, self._check, color="primary", **size))
        return pn.Column(self._feedback, body, sizing_mode="stretch_width")

    def _check(self) -> None:
        self.run(lambda _: self.task.judge(), self._tell)

    def _tell(self, verdict: Verdict) -> None:
        self._checked_revision = self.bench.revision
        self._feedback.show(verdict)

    def _show_status(self) -> None:
        super()._show_status()
        if self.bench.revision != self._checked_revision:
            self._feedback.outdate()
