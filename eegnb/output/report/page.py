"""One HTML page for a cleaned recording. Equal work gives an equal page."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import jinja2
import mne
import numpy as np

from eegnb.bench.workbench import Workbench
from eegnb.methods.progress import Progress, silent
from eegnb.methods.topoplots.topoplot import directions_of
from eegnb.output.quality import Figures, assess
from eegnb.output.report import drawings, words
from eegnb.steps.base import Step
from eegnb.steps.ica import Ica
from eegnb.steps.prepare import Bads
from eegnb.steps.screen import Screen
from eegnb.steps.spatial import Spatial
from eegnb.steps.subtract import Subtract
from eegnb.steps.wnn import Wnn

MOST_MAPS, MOST_ROWS = 48, 300
FEWEST_ELECTRODES = 4


class Report(NamedTuple):
    page: bytes
    figures: Figures


class Removed(NamedTuple):
    caption: str
    detail: str
    channels: Sequence[str]
    pattern: np.ndarray


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("eegnb.output.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )


def render(template: str, **values: Any) -> bytes:
    return _templates().get_template(template).render(values).encode(errors="replace")


def report_of(bench: Workbench, progress: Progress = silent) -> Report:
    quality = assess(bench, progress)
    active = [step for step in bench.steps if step.enabled]
    bad = [note for note in quality.annotations if note[2].upper().startswith("BAD")]
    spans = [(start_s, start_s + duration_s) for start_s, duration_s, _ in bad]
    removed = [one for step in active for one in _removed_by(step)]
    methods, references = words.methods_paragraph(active, quality.figures.n_eeg)
    page = render(
        "report.html",
        name=bench.path.name if bench.path else "A recording",
        recording=bench.contents.recording if bench.path else None,
        sfreq=quality.info["sfreq"],
        figures=quality.figures,
        steps=bench.steps,
        words=words,
        overview=drawings.overview(quality, spans),
        excerpts=[
            (one.title, drawings.traces(one, spans), drawings.traces(one, spans, removed=True))
            for one in quality.excerpts
        ],
        spectra=drawings.spectra(quality),
        removed=[(one, _map_of(one, quality.info)) for one in removed[:MOST_MAPS]],
        n_removed=len(removed),
        bad_channels=[
            (name, *_why_bad(name, active), name not in quality.info["bads"])
            for name in quality.bad_channels
        ],
        bad_stretches=[(*note, _who_marked(note[2], active)) for note in bad[:MOST_ROWS]],
        n_bad_stretches=len(bad),
        events=Counter(
            n[2] for n in quality.annotations if n[2][:3].upper() != "BAD"
        ).most_common(),
        methods=methods,
        references=references,
    )
    return Report(page, quality.figures)


def _removed_by(step: Step) -> Iterator[Removed]:
    if isinstance(step, Ica) and step.state:
        for one in step.components:
            if one.removed:
                who = "a person's label" if one.by_person else f"the kit, {one.confidence:.0%} sure"
                pattern = step.state.mixing[:, one.number]
                yield Removed(f"IC {one.number}: {one.kind}", who, step.state.channels, pattern)
    elif isinstance(step, Spatial) and step.state:
        for number, pattern in enumerate(step.state.patterns[: step.state.n_components], 1):
            upright = pattern * np.sign(pattern[np.abs(pattern).argmax()])
            detail = f"spatial filter, component {number}"
            yield Removed(step.label, detail, step.state.channels, upright)
    elif isinstance(step, Subtract) and step.state and step.state.channels:
        peak = step.state.microvolts[:, step.state.before]
        detail = f"template, {len(step.state.occurrences)} times"
        yield Removed(step.label, detail, step.state.channels, peak)
    elif isinstance(step, Wnn) and step.state and step.state.peaks:
        for component in step.state.components:
            detail = f"corrected by the network, {len(step.state.peaks)} times"
            yield Removed("blink", detail, step.state.channels, component.pattern)
    elif state := getattr(step, "state", None):
        for source in getattr(step, "chosen", ()):  # pops, movements and eye movements
            detail = f"{step.title.lower()}, {len(source.spans)}×"
            yield Removed(source.name, detail, state.channels, source.pattern)


def _map_of(removed: Removed, info: mne.Info) -> str:
    places = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
    positions = np.array([places[name] for name in removed.channels])
    placed = np.isfinite(positions).all(axis=1) & positions.any(axis=1)
    if placed.sum() < FEWEST_ELECTRODES:
        return f"Largest at {removed.channels[int(np.abs(removed.pattern).argmax())]}"
    return drawings.scalp_map(removed.pattern[placed], directions_of(positions[placed]))


def _why_bad(name: str, steps: Sequence[Step]) -> tuple[str, str]:
    for step in steps:
        if isinstance(step, Screen) and step.state and name in step.bad_channels:
            reason = step.state.channels.get(name)
            return (reason, "the kit") if reason else ("on inspection", "a person")
        if isinstance(step, Bads) and name in step.channels:
            return "on inspection", "a person"
    return "bad when it was read", "the file"


def _who_marked(text: str, steps: Sequence[Step]) -> str:
    if text == "BAD_manual":
        return "a person"
    own = {"BAD_muscle" for step in steps if step.kind == "muscle"}
    for step in steps:
        if isinstance(step, Screen) and step.state:
            own |= {"BAD_" + test.replace(" ", "_") for *_, test in step.state.stretches}
    return "the kit" if text in own else "the file"
