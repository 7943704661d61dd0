"""The table of removal methods, which the command line, the apps and ``clean`` all read."""

from collections.abc import Callable
from dataclasses import dataclass

from mne.io import BaseRaw

from eegnb.errors import EegnbError
from eegnb.steps.auto import method as auto
from eegnb.steps.base import Context, Step
from eegnb.steps.spatial import step as spatial
from eegnb.steps.template import subtract
from eegnb.steps.topoplots import ica
from eegnb.steps.wica import step as wica
from eegnb.steps.wnn import step as wnn


@dataclass(frozen=True)
class Method:
    title: str
    summary: str
    # Chooses the steps, given the data they will receive. They are fitted afterwards.
    plan: Callable[[BaseRaw, Context], list[Step]]


METHODS: dict[str, Method] = {
    "auto": Method(
        "Automatic",
        "Eyes, muscle, heartbeat, pops and movements, each on its own evidence.",
        auto.plan,
    ),
    "template": Method(
        "Template subtraction",
        "Subtracts the average artifact wherever it recurs. One channel is enough.",
        subtract.plan,
    ),
    "spatial": Method(
        "Spatial filter",
        "Removes the scalp pattern of blinks, or of any kind that you marked.",
        spatial.plan,
    ),
    "wica": Method(
        "Wavelet ICA",
        "Removes short, large events of any kind, a few seconds at a time.",
        wica.plan,
    ),
    "ica": Method(
        "ICA",
        "Splits the recording into components, and removes those labelled as artifacts.",
        ica.plan,
    ),
    "wnn": Method(
        "Wavelet neural network",
        "Corrects each blink, and only while it lasts. One channel is enough.",
        wnn.plan,
    ),
}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise EegnbError(f"There is no method {name!r}; choose one of {', '.join(METHODS)}.")
    return METHODS[name]
