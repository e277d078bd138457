"""Which request the worker gets next."""

from typing import Any

from epigui.worker.messages import Request


class Mailbox:
    """One request is in flight. Of each task one more can wait, and a newer one takes its place."""

    def __init__(self) -> None:
        self.in_flight: Request | None = None
        self.waiting: dict[str, Request] = {}
        self.next_number = 1

    def post(self, task: str, *arguments: Any) -> None:
        self.waiting[task] = Request(self.next_number, task, arguments)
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
            self.waiting.setdefault(request.task, request)

    @property
    def is_overtaken(self) -> bool:
        return self.in_flight is not None and self.in_flight.task in self.waiting
