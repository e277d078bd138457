"""Which request the worker gets next."""

from typing import Any

from epigui.worker.messages import Request


class Mailbox:
    """One request is in flight. Others wait, each in a slot in which a newer one takes its place."""

    def __init__(self) -> None:
        self.in_flight: Request | None = None
        self.waiting: dict[str, Request] = {}
        self.next_number = 1

    def post(self, task: str, *arguments: Any, slot: str = "") -> None:
        """Without a slot, the request gets one of its own and is never replaced."""
        slot = slot or str(self.next_number)
        self.waiting[slot] = Request(self.next_number, task, arguments, slot)
        self.next_number += 1

    def take(self) -> Request | None:
        """The request to send now, if the worker is free and one waits."""
        if self.in_flight is not None or not self.waiting:
            return None
        self.in_flight = self.waiting.pop(next(iter(self.waiting)))
        return self.in_flight

    def finish(self) -> Request | None:
        request, self.in_flight = self.in_flight, None
        return request

    def put_back(self) -> None:
        """The worker died: ask again, unless a newer request has come."""
        if request := self.finish():
            self.waiting.setdefault(request.slot, request)

    @property
    def is_overtaken(self) -> bool:
        return self.in_flight is not None and self.in_flight.slot in self.waiting
