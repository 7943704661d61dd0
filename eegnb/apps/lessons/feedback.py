"""What an exercise says of an answer."""

from eegnb.apps.shell.base import NOTE
from eegnb.apps.views.figures import GREEN, GREY, RED
from eegnb.apps.views.text import Text
from eegnb.course.tasks.base import Verdict

CHECK = "Check my answer"
OUTDATED = "At your last check (check again when you have mended these):"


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
