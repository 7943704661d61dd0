"""Ask who was recorded: once, in plain words, and without keeping anyone from the work."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from eegnb.apps.shell.current import Desk
from eegnb.apps.views.text import Text
from eegnb.steps.profile import PROFILES, ProfileName

QUESTION, NOT_SAID = "Who was recorded?", "Not said"
WHY = "Until you say, whatever could be brain activity stays."
ASKING = {"border-left": "4px solid #1c84c6", "background": "#1c84c61a"}
SMALL = "select.bk-input {min-height: 0; padding: 1px 4px; font-size: 12px}"


class ProfileControls:
    """``question`` shows until it is answered or put off. ``choice`` stays, to change it with."""

    def __init__(self, desk: Desk, guard: Callable[..., Any], button: Callable[..., Any]) -> None:
        """``guard`` and ``button`` are the app's."""
        self._desk, self._guard = desk, guard
        small = {"width": None, "height": 26, "margin": 2}
        buttons = [
            button(who, partial(self._set, name), description=then, description_delay=400, **small)
            for name, (who, then) in PROFILES.items()
        ]
        self.question = pn.Row(
            Text(QUESTION, styles={"font-weight": "bold"}, align="center"),
            *buttons,
            button("Not now", self._put_off, **small),
            Text(WHY, styles={"font-size": "11px"}, align="center", sizing_mode="stretch_width"),
            styles=ASKING,
            margin=(2, 5),
            visible=False,
            sizing_mode="stretch_width",
        )
        self._list = pn.widgets.Select(
            options={NOT_SAID: NOT_SAID} | {who: name for name, (who, _) in PROFILES.items()},
            css_classes=["eegnb-profile"],
            stylesheets=[SMALL],
            width=205,
            height=22,
            margin=(0, 5),
        )
        self._is_showing = False
        self._list.param.watch(self._chosen, "value")
        label = Text("Who was recorded:", styles={"font-size": "12px"}, margin=(2, 0))
        self.choice = pn.Row(label, self._list)

    def _chosen(self, event: object) -> None:
        if not self._is_showing:
            self._guard(self._set)(None if self._list.value == NOT_SAID else self._list.value)

    def _set(self, name: ProfileName | None) -> None:
        self._desk.bench.profile = name
        self._put_off()

    def _put_off(self) -> None:
        self._desk.asked_about = self._desk.bench.origin

    def show(self) -> None:
        desk = self._desk
        if bench := desk.opened:
            self.question.visible = bench.profile is None and desk.asked_about is not bench.origin
            self._is_showing = True
            try:
                self._list.value = bench.profile or NOT_SAID
            finally:
                self._is_showing = False
