"""A mend to Panel 1.9, which can leave a served page's last update unsent.

While the socket is in use, Panel queues each update, raises a flag and starts a task to send it.
A task that finishes just then lowers the flag, and the new task takes that to mean an empty
queue. The page would show the old result, or wait for an answer, until the next click.
"""

from functools import partial
from typing import Any

from bokeh.document import Document
from panel.io import document as queue


def send_every_update() -> None:
    """Does nothing to a Panel whose queue is built otherwise."""
    if all(hasattr(queue, name) for name in ("_dispatch_msgs", "_WRITE_MSGS", "_WRITE_BLOCK")):
        queue._dispatch_msgs = partial(_send_queued, queue._dispatch_msgs)


async def _send_queued(send: Any, page: Document) -> None:
    if page in queue._WRITE_MSGS:
        queue._WRITE_BLOCK[page] = True
    await send(page)
