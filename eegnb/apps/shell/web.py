"""All the steps on one page, for people who want no notebook."""

from typing import Any

import panel as pn

from eegnb import apps
from eegnb.apps.shell.current import Desk
from eegnb.apps.views.text import Text

DESK_TAB = "4. Clean"
# The class of each tab's app.
TABS = {
    "1. Open": "LoadApp",
    "2. Prepare": "PrepareApp",
    "3. Screen": "ScreeningApp",
    DESK_TAB: "DeskApp",
    "5. Review and export": "ReviewApp",
}
BY_HAND = {
    "Compare methods": "CompareApp",
    "Mark artifacts": "GroundTruthApp",
    "Build a template": "TemplateApp",
    "Find matches": "MatchingApp",
    "Subtract": "SubtractionApp",
    "Spatial filter": "SpatialApp",
    "Wavelet ICA": "WicaApp",
    "ICA components": "IcaApp",
    "Wavelet network": "WnnApp",
}
TAB_STYLE = ".bk-btn {padding: 2px 5px; font-size: 12px}"
# The page is dark if the computer is. Its words lie under the app, and show until that is drawn.
PAGE_STYLE = """
html { color-scheme: light dark; background: var(--design-background-color, #fff) }
html::before { content: "Starting…"; position: absolute; z-index: -1; top: 120px; width: 100%;
  text-align: center; font: 16px system-ui, sans-serif; color: #808080 }
@media (prefers-color-scheme: dark) {
  html { --design-background-color: #111; --design-background-text-color: #eee;
    --design-surface-color: #2a2a2a; --design-surface-text-color: #eee }
  body { color: #eee }
}
"""
MENU_STYLE = {"border-bottom": "1px solid #80808044", "padding": "3px 4px"}


class WebApp(pn.viewable.Viewer):
    """One browser window's apps, on one desk. Each is built when its tab is first opened."""

    def __init__(self, desk: Desk, tab: str | None = None) -> None:
        super().__init__()
        self.desk = desk
        self.apps: dict[str, Any] = {}
        self._pages = {
            label: pn.Column(sizing_mode="stretch_width", visible=False) for label in TABS | BY_HAND
        }
        self._buttons = {
            label: pn.widgets.Button(label=label, height=25, margin=1, stylesheets=[TAB_STYLE])
            for label in self._pages
        }
        for label, button in self._buttons.items():
            button.on_click(lambda _, label=label: self.show(label))
        menu = pn.FlexBox(
            *(self._buttons[label] for label in TABS),
            Text("Or:", margin=(0, 3, 0, 10), styles={"font-size": "12px"}),
            *(self._buttons[label] for label in BY_HAND),
            align_items="center",
            styles=MENU_STYLE,
        )
        pages = pn.Column(*self._pages.values(), sizing_mode="stretch_width", margin=(2, 4, 0, 4))
        pages.styles = {"background": "var(--design-background-color, #fff)"}
        self._layout = pn.Column(menu, pages, sizing_mode="stretch_width")
        self.show(tab or next(iter(TABS)))

    def __panel__(self) -> pn.viewable.Viewable:
        return self._layout

    def show(self, label: str) -> None:
        self.tab = label
        for other, page in self._pages.items():
            page.visible = other == label
            self._buttons[other].color = "primary" if other == label else "default"
        if label not in self.apps:
            self.apps[label] = getattr(apps, (TABS | BY_HAND)[label])(self.desk)
            self._pages[label].append(self.apps[label])
