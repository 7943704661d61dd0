"""The report's sentences on who decided what."""

from typing import Any

from eegnb.steps.base import Step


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
