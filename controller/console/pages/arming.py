"""The second half of a double click must not answer a question."""

import time

from nicegui import ui

ARMED_AFTER_S = 0.7


class Arming:
    """The time counts from when the page is connected: on a slow PC it is built long before it shows."""

    def __init__(self) -> None:
        self._client = ui.context.client
        self._question: object = None
        self._shown_at = 0.0

    def allows(self, question: object) -> bool:
        """Ask at each tick, with None while there is no question."""
        shown, now = question if self._client.has_socket_connection else None, time.monotonic()
        if shown is not self._question:
            self._question, self._shown_at = shown, now
        return shown is not None and now - self._shown_at > ARMED_AFTER_S
