"""Run a list of steps on a recording: fit what is stale, apply the rest, cache the results."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakValueDictionary

import mne
from mne.io import BaseRaw

from eegnb.errors import EegnbError
from eegnb.methods.progress import Progress, part_of, silent
from eegnb.steps.base import Context, Digests, Step, digest
from eegnb.steps.signals import samples_of

CACHE_BYTES = 300_000_000


class Keys(NamedTuple):
    """Fingerprints of all that decides a step's input, its fit, and the data after it."""

    input: str
    fit: str
    output: str


def keys_of(root: str, steps: Sequence[Step], digests: Sequence[Digests] = ()) -> list[Keys]:
    keys, data_key = [], root
    passed_on: list[tuple[Step, str]] = []
    set_aside: list[tuple[Step, str]] = []
    for step, own in zip(steps, digests or [step.digests for step in steps], strict=True):
        taken = [
            key
            for other, key in passed_on
            if other.kind in step.reads and step.label in ("", other.label)
        ]
        taken += [key for other, key in set_aside if other.kind in step.reads_if_off]
        fit_key = digest([data_key, taken, own.of_fit_settings])
        input_key = data_key
        if step.enabled:
            passed_on.append((step, digest([fit_key, own.of_everything])))
            if step.changes_data:
                data_key = passed_on[-1][1]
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
        self._contexts: dict[str, Context] = {}
        self._cache_lock = threading.Lock()

    def run(self, steps: Sequence[Step], progress: Progress = silent) -> Outcome:
        """Apply the steps that are switched on, fitting those that need it."""
        fitted = self.fit(steps, part_of(progress, 0, 2))
        return Outcome(fitted, *self._after(fitted, part_of(progress, 1, 2)))

    def fit(self, steps: Sequence[Step], progress: Progress = silent) -> tuple[Step, ...]:
        """The steps, with a new fit for each that is switched on and new or stale."""
        done = list(steps)
        for index, step in enumerate(done):
            if step.enabled and needs_fit(step, keys_of(self.root, done[: index + 1])[-1]):
                report = part_of(progress, index, len(done), step.title)
                report(0)
                with mne.use_log_level("warning"):
                    fitted = step.changed(notes=()).fit(*self._after(done[:index], report))
                # A fit may also carry decisions over, which changes the key.
                fit_key = keys_of(self.root, [*done[:index], fitted])[-1].fit
                done[index] = fitted.changed(fitted_on=fit_key)
        return tuple(done)

    def _after(self, steps: Sequence[Step], progress: Progress) -> tuple[BaseRaw, Context]:
        """The data after fitted steps, starting from the latest result still in the cache."""
        active = tuple(step for step in steps if step.enabled)
        keys = [self.root] + [keys.output for keys in keys_of(self.root, active)]
        start, raw, context = self._latest_of(keys)
        self._remember(keys[start], raw, context)
        for index in range(start, len(active)):
            if active[index].changes_data:
                report = part_of(progress, index, len(active), active[index].title)
                report(0)
                context = replace(context, earlier=active[:index], progress=report)
                raw, context = _applied(active[index], raw, context)
                self._remember(keys[index + 1], raw, context)
        off = tuple(step for step in steps if not step.enabled)
        context = replace(context, earlier=active, progress=progress, switched_off=off)
        return raw, replace(context, source=lambda: self._latest_of([self.root])[1])

    def _latest_of(self, keys: list[str]) -> tuple[int, BaseRaw, Context]:
        with self._cache_lock:
            for index in reversed(range(len(keys))):
                if (raw := self._in_use.get(keys[index])) is not None:
                    return index, raw, self._contexts[keys[index]]
        raw = self._load()
        return 0, raw, Context.of(raw)

    def _remember(self, key: str, raw: BaseRaw, context: Context) -> None:
        with self._cache_lock:
            self._cache[key] = self._in_use[key] = raw
            self._contexts[key] = replace(context, earlier=(), progress=silent)
            self._cache.move_to_end(key)
            while len(self._cache) > 1 and self.cached_bytes > self._cache_bytes:
                self._cache.popitem(last=False)

    @property
    def cached_bytes(self) -> int:
        # Steps that only annotate share their input's samples, which count once.
        arrays = (samples_of(raw) for raw in self._cache.values())
        return sum({array.ctypes.data: array.nbytes for array in arrays}.values())


def _applied(step: Step, raw: BaseRaw, context: Context) -> tuple[BaseRaw, Context]:
    try:
        with mne.use_log_level("warning"):
            result = step.apply(raw, context)
    except EegnbError:
        raise
    except (IndexError, KeyError, ValueError) as error:
        if not step.learns():
            raise
        raise EegnbError(
            f"The stored state of step {step.name!r} does not fit the recording ({error}); "
            'set its "state" to null in the sidecar to have it fitted again.'
        ) from error
    sfreq = result.info["sfreq"]
    # Resampling rounds first_samp but keeps the first sample's time; only a crop moves it.
    shift_s = (result.first_samp - raw.first_samp) / sfreq if sfreq == context.sfreq else 0.0
    return result, replace(
        context, sfreq=sfreq, n_samples=int(result.n_times), start_s=context.start_s + shift_s
    )
