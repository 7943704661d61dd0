"""A served page gets every update, in order, however closely one follows another."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from bokeh.document import Document
from panel.io import document as queue

import eegnb.apps.shell.frame  # noqa: F401 (what every app is wrapped in)


class Connection:
    """Takes the place of a browser's. Its messages are the events themselves."""

    protocol = SimpleNamespace(create=lambda _, events: events)

    def __init__(self):
        self._socket, self.received = self, []

    def write(self, msg):
        self.received += msg
        return [asyncio.ensure_future(asyncio.sleep(0))]  # as Tornado, it is done a turn later


@pytest.mark.parametrize("n_turns_between", range(8))
def test_an_update_that_comes_as_the_last_one_leaves_is_sent_too(monkeypatch, n_turns_between):
    monkeypatch.setitem(queue.extra_socket_handlers, Connection, Connection.write)
    page, connection = Document(), Connection()

    async def update_twice():
        queue.schedule_write_events(page, [connection], ["first"])
        for _ in range(n_turns_between):
            await asyncio.sleep(0)
        queue.schedule_write_events(page, [connection], ["second"])
        await asyncio.sleep(0.05)

    with ThreadPoolExecutor(1) as thread:  # Playwright may have a loop running in this one
        thread.submit(asyncio.run, update_twice()).result()
    assert connection.received == ["first", "second"]
