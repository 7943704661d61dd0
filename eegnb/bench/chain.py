"""Run a list of steps on a recording: fit what is stale, apply the rest, cache the results."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakValueDictionary

import mne
from mne.io import BaseRaw

from eegnb.bench.caches import Memo, Parts
from eegnb.bench.cuts import applied
from eegnb.bench.pages import Pages
from eegnb.methods.progress import Progress, part_of, silent
from eegnb.steps.base import Context, Digests, Stage, Step, digest
from eegnb.steps.signals import samples_of

CACHE_BYTES = 300_000_000


class Keys(NamedTuple):
    """Fingerprints of all that decides a step's input, its fit, and the data after it."""

    input: str
    fit: str
    output: str


def keys_of(root: str, steps: Sequence[Step], digests: Sequence[Digests] = ()) -> list[Keys]:
    keys, data_key, fit_data_key = [], root, root
    passed_on: list[tuple[Step, str]] = []
    set_aside: list[tuple[Step, str]] = []
    for step, own in zip(steps, digests or [step.digests for step in steps], strict=True):
        taken = [
            key
            for other, key in passed_on
            if other.kind in step.reads
            # Marks are of one kind of artifact, while the profile holds for all.
            and (step.label in ("", other.label) or other.stage == Stage.PROFILE)
        ]
        taken += [key for other, key in set_aside if other.kind in step.reads_if_off]
        fit_key = digest([fit_data_key, taken, own.of_fit_settings])
        input_key = data_key
        if step.enabled:
            passed_on.append((step, digest([fit_key, own.of_everything])))
            if step.changes_data:
                own_key = passed_on[-1][1]
                data_key = own_key if data_key == fit_data_key else digest([data_key, own_key])
                fit_data_key = own_key if step.affects_fits else fit_data_key
        else:
            set_aside.append((step, own.of_everything))
        keys.append(Keys(input_key, fit_key, data_key))
    return keys


def needs_fit(step: Step, keys: Keys) -> bool:
    return step.learns() and (step.fitted_on != keys.fit or getattr(step, "state", None) is None)


class Outcome(NamedTuple):
    steps: tuple[Step, ...]  # with whatever had to be fitted
    raw: BaseRaw  # shared with the cache: do not change it
    context: Context  # for a step that would come next


class Chain:
    """The source recording, and the results that were last worked out from it."""

    def __init__(self, root: str, load: Callable[[], BaseRaw], cache_bytes: int = CACHE_BYTES):
        self.root = root
        self._load = load
        self._cache_bytes = cache_bytes
        self._cache: OrderedDict[str, BaseRaw] = OrderedDict()
        # A result that an app still shows costs nothing more to find again, whatever its size.
        self._in_use: WeakValueDictionary[str, BaseRaw] = WeakValueDictionary()
        self._held: dict[str, BaseRaw] = {}  # what the latest pages are cut from
        self._cache_lock = threading.Lock()
        self._load_lock = threading.Lock()
        self.contexts: dict[str, Context] = {}
        self.annotations: dict[str, mne.Annotations] = {}  # of the recording, until it is screened
        self.parts, self.memo = Parts(), Memo()

    def run(self, steps: Sequence[Step], progress: Progress = silent) -> Outcome:
        """Apply the steps that are switched on, fitting those that need it."""
        fitted = self.fit(steps, part_of(progress, 0, 2))
        return Outcome(fitted, *self._after(fitted, part_of(progress, 1, 2)))

    def fit(self, steps: Sequence[Step], progress: Progress = silent) -> tuple[Step, ...]:
        """The steps, with a new fit for each that is switched on and new or stale."""
        done, keys = list(steps), keys_of(self.root, steps)
        for index, step in enumerate(done):
            if step.enabled and needs_fit(step, keys[index]):
                report = part_of(progress, index, len(done), step.title)
                report(0)
                with mne.use_log_level("warning"):
                    fitted = step.changed(notes=()).fit(*self._input(step, done[:index], report))
                # A fit may also carry decisions over, which changes the key.
                fit_key = keys_of(self.root, [*done[:index], fitted])[-1].fit
                done[index] = fitted.changed(fitted_on=fit_key)
                keys = keys_of(self.root, done)
        return tuple(done)

    def pages(self, steps: Sequence[Step], progress: Progress = silent) -> Pages:
        """The result of fitted steps, to be worked out a part at a time."""
        active = tuple(step for step in steps if step.enabled)
        return Pages(self, active, self._keys(active), progress)

    def at_hand(self, key: str) -> BaseRaw | None:
        with self._cache_lock:
            return self._in_use.get(key)

    def hold(self, steps: Sequence[Step], wanted: list[str], progress: Progress) -> BaseRaw:
        """A whole result, which stays beyond the cache's cap until other whole work is done."""
        held, own = dict(self._held), wanted[len(steps)]
        if (raw := self.at_hand(own)) is None or own not in self.contexts:
            raw, _ = self._after(steps, progress)
        if own not in held:
            held = {key: other for key, other in held.items() if key in wanted}
        self._held = held | {own: raw}
        return raw

    def _keys(self, active: Sequence[Step]) -> list[str]:
        return [self.root] + [keys.output for keys in keys_of(self.root, active)]

    def _input(
        self, step: Step, earlier: Sequence[Step], progress: Progress
    ) -> tuple[BaseRaw, Context]:
        if step.fits_on_samples:
            raw, context = self._after(earlier, progress)
            if step.stage >= Stage.SCREEN:
                raw = self.pages(earlier, progress).levelled(raw, context)
            return raw, context
        pages = self.pages(earlier, progress)
        return pages.part(0, 1), pages.context.cut(0, 1)

    def _source(self) -> BaseRaw:
        """The file as it was read. A fit that asks for it does not push its own input out."""
        with self._load_lock:
            if (raw := self.at_hand(self.root)) is None:
                raw = self._in_use[self.root] = self._load()
            return raw

    def _after(self, steps: Sequence[Step], progress: Progress) -> tuple[BaseRaw, Context]:
        """The data after fitted steps, starting from the latest result still in the cache."""
        active = tuple(step for step in steps if step.enabled)
        keys = self._keys(active)
        start, raw, context = self._latest_of(keys)
        self._remember(keys[start], raw, context, active[:start])
        for index in range(start, len(active)):
            if (step := active[index]).changes_data:
                report = part_of(progress, index, len(active), step.title)
                report(0)
                if samples_of(raw).nbytes > self._cache_bytes / 2:  # make room for its copy
                    self._held = {}
                    self.parts.clear()
                earlier = Pages(self, active[:index], keys[: index + 1])
                given = replace(context, earlier=active[:index], progress=report, removals=earlier)
                raw, context = _applied(step, raw, given)
                del earlier, given
                self._remember(keys[index + 1], raw, context, active[: index + 1])
        off = tuple(step for step in steps if not step.enabled)
        return raw, replace(
            context, earlier=active, progress=progress, switched_off=off, source=self._source
        )

    def _latest_of(self, keys: list[str]) -> tuple[int, BaseRaw, Context]:
        for index in reversed(range(1, len(keys))):
            if (raw := self.at_hand(keys[index])) is not None:
                return index, raw, self.contexts[keys[index]]
        raw = self._source()
        return 0, raw, Context.of(raw)

    def _remember(self, key: str, raw: BaseRaw, context: Context, steps: Sequence[Step]) -> None:
        with self._cache_lock:
            self.contexts[key] = replace(context, earlier=(), progress=silent)
            if all(step.stage < Stage.SCREEN for step in steps):
                self.annotations[key] = raw.annotations
            self._cache[key] = self._in_use[key] = raw
            self._cache.move_to_end(key)
            while len(self._cache) > 1 and self.cached_bytes > self._cache_bytes:
                self._cache.popitem(last=False)

    @property
    def cached_bytes(self) -> int:
        # Steps that only annotate share their input's samples, which count once.
        arrays = (samples_of(raw) for raw in self._cache.values())
        return sum({array.ctypes.data: array.nbytes for array in arrays}.values())


def _applied(step: Step, raw: BaseRaw, context: Context) -> tuple[BaseRaw, Context]:
    result = applied(step, raw, context)
    sfreq = result.info["sfreq"]
    # Resampling rounds first_samp but keeps the first sample's time; only a crop moves it.
    shift_s = (result.first_samp - raw.first_samp) / sfreq if sfreq == context.sfreq else 0.0
    return result, Context(
        context.source_sfreq, sfreq, int(result.n_times), context.start_s + shift_s
    )
