"""The report's sentences: who decided what, and the methods paragraph."""

from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import eegnb
from eegnb.steps.base import Step

REFERENCES = {
    "Barth": "Barth, R. (2009). Template matching for artifact detection and removal. "
    "Bachelor's thesis, Radboud University Nijmegen.",
    "Bhat": "Bhat, J. (2009). Signal processing techniques for artifact removal in "
    "electroencephalogram (EEG). Master's thesis, University of Texas at Arlington.",
    "Burger": "Burger, C. (2014). A novel method of improving EEG signals for BCI classification. "
    "Master's thesis, Stellenbosch University.",
    "Gramfort": "Gramfort, A., et al. (2013). MEG and EEG data analysis with MNE-Python. "
    "Frontiers in Neuroscience, 7, 267.",
    "Luck": "Luck, S. J., Stewart, A. X., Simmons, A. M., and Rhemtulla, M. (2021). Standardized "
    "measurement error: A universal metric of data quality for averaged event-related potentials. "
    "Psychophysiology, 58, e13793.",
    "Radüntz": "Radüntz, T., Scouten, J., Hochmuth, O., and Meffert, B. (2015). EEG artifact "
    "elimination by extraction of ICA-component features using image processing algorithms. "
    "Journal of Neuroscience Methods, 243, 84-93.",
    "Zima": "Zima, M., Tichavský, P., and Krajča, V. (2010). Automatic removal of sparse artifacts "
    "in electroencephalogram. Research report 2289, ÚTIA, "
    "Academy of Sciences of the Czech Republic.",
}


def title_of(step: Step) -> str:
    return f"{step.title} ({step.label})" if step.label else step.title


def settings_of(step: Step) -> list[str]:
    return [f"{name} = {_shown(value)}" for name, value in step.document["parameters"].items()]


def who_decided(step: Step) -> list[str]:
    """Who chose the step, what was clicked in it, and what was left to the kit."""
    who = "a person" if step.author == "person" else "the kit"
    lines = [f"Chosen by {who}."]
    clicked = [
        f"{name.replace('_', ' ')} ({_shown(value)})"
        for name, value in step.document["decisions"].items()
        if value
    ]
    # The kit fills in decisions only where it has no fit to keep them in.
    if clicked and (step.author == "person" or step.learns()):
        lines.append(f"A person decided: {', '.join(clicked)}.")
    if step.learns():
        lines.append("The rest was automatic." if clicked else "Fitted automatically.")
    return lines


def methods_paragraph(steps: Sequence[Step], n_eeg: int) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites."""
    sentences = [
        f"The EEG ({n_eeg} channel{'s' * (n_eeg != 1)}) was processed with eegnb "
        f"{eegnb.__version__} and MNE-Python {version('mne')} (Gramfort et al., 2013)."
    ]
    for step in steps:
        sentence, author = step.describe(), step.citation.split(" ")[0].rstrip(",")
        if author and not any(author in text for text in [*sentences, sentence]):
            cited = step.citation.replace(" (", ", ").rstrip(")")
            sentence = f"{sentence.removesuffix('.')} (after {cited})."
        sentences.append(sentence)
    text = " ".join(sentences)
    return text, [entry for author, entry in REFERENCES.items() if author in text]


def _shown(value: Any) -> str:
    if isinstance(value, dict) and any(isinstance(part, list) for part in value.values()):
        return "stored in the sidecar"
    if isinstance(value, list) and value and all(isinstance(item, str) for item in value):
        return ", ".join(value)
    if isinstance(value, list | dict):
        return str(len(value) or "none")
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        "not set"
        if value in (None, "")
        else f"{value:g}"
        if isinstance(value, float)
        else str(value)
    )
