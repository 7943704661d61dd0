"""What a table's first lines tell: the rate, the unit, and the headset that wrote it."""

import re
from dataclasses import dataclass, field

from eegnb.io import units

_RATE = re.compile(
    r"(?:sampl\w*[ _]*(?:rate|freq\w*)?|\bs_?freq|\bs_?rate|\bfs|\brate|abtast\w+)"
    r"(?:[ _]*[\[(]?hz[\])]?)?[\s\"=:,;]+(?:eeg_)?(\d+(?:[.,]\d+)?)\s*(khz)?",
    re.I,
)
_RATE_IN_PROSE = re.compile(r"(?:sampled at |recorded at |\btime:)(\d+\.?\d*) ?Hz", re.I)
_UNIT = re.compile(r"(?:units?|einheit|\bin)[\s\"=:,;]+([^\s\",;.]+)", re.I)


@dataclass
class Hints:
    header: list[str] = field(default_factory=list)
    sfreq: float | None = None
    unit: str = ""
    device: str = ""


def hints_in(preamble: str, header: list[str], n_columns: int) -> Hints:
    hints = Hints(list(header))
    for match in _RATE.finditer(preamble):
        # "Samples: 5000" counts them, and "Sampling interval" is no rate.
        if not re.match(r"samples?\b(?![ _]*(rate|freq))", match[0], re.I):
            hints.sfreq = float(match[1].replace(",", ".")) * (1000 if match[2] else 1) or None
            break
    if hints.sfreq is None and (prose := _RATE_IN_PROSE.search(preamble)):
        hints.sfreq = float(prose[1])
    hints.unit = next(filter(None, map(units.spelled, _UNIT.findall(preamble))), "")

    if "%OpenBCI" in preamble:
        hints.device = "OpenBCI"
        if not any("EXG" in name or "EEG" in name for name in header):
            hints.header = _openbci_header(preamble, n_columns)
    elif labelled := re.search(r"\blabels:\s*([^,;\t\r\n\"]+)", preamble):
        if len(labelled[1].split()) >= n_columns:
            hints.device, hints.header = "Emotiv", labelled[1].split()
    elif "EEG.Counter" in header:
        hints.device = "Emotiv"
    elif {"RAW_TP9", "RAW_AF7"} <= set(header):
        hints.device = "Mind Monitor"
    elif {"timestamps", "TP9", "AF7", "Right AUX"} <= set(header):
        hints.device = "muse-lsl"
    elif "Sample_Frequency_(Hz)" in preamble:
        hints.device = "Wearable Sensing DSI"
    if hints.device:
        hints.unit = hints.unit or "uV"
    return hints


def _openbci_header(preamble: str, n_columns: int) -> list[str]:
    """The names that newer versions of the GUI write and older ones leave out."""
    stated = re.search(r"Number of channels\s*=\s*(\d+)", preamble)
    # The oldest versions give no count: a board has 4, 8 or 16, then three accelerometer axes.
    n_eeg = int(stated[1]) if stated else 16 if n_columns >= 17 else 8 if n_columns >= 9 else 4
    names = ["Sample Index", *(f"EXG Channel {n}" for n in range(min(n_eeg, n_columns)))]
    names += [f"Accel Channel {n}" for n in range(3)]
    names += [f"Other {n}" for n in range(n_columns)]
    return names[:n_columns]
