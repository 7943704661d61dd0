"""How long work tells its caller where it is."""

from typing import Any, Protocol


class Progress(Protocol):
    """Called often by long work. It may raise ``Cancelled`` to stop it.

    ``curves`` carries whatever an app can draw live, such as ``fitness=[...]``.
    """

    def __call__(self, fraction: float, message: str = "", **curves: Any) -> None: ...


def silent(fraction: float, message: str = "", **curves: Any) -> None:
    """Report to nobody."""


def part_of(progress: Progress, index: int, count: int, title: str = "") -> Progress:
    """The progress of part ``index`` of ``count`` equal parts.

    Parameters
    ----------
    progress : callable
        That of the whole.
    index, count : int
    title : str
        Shown where the part gives no message.

    Returns
    -------
    callable
    """

    def report(fraction: float, message: str = "", **curves: Any) -> None:
        progress((index + fraction) / count, message or title, **curves)

    return report
