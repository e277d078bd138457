"""What the second worker adds to a finished picture: formulas, and the slow layers."""

from collections.abc import Callable
from functools import partial
from typing import Any

from epigui.worker.messages import Reply

JobRunner = Callable[..., None]


class FollowUp:
    """One result, which is asked for again whenever the inputs that it rests on change."""

    def __init__(self, run_job: JobRunner, task: str, arrived: Callable[[], None]) -> None:
        self._run_job, self._task, self._arrived = run_job, task, arrived
        self._asked_for: object = None
        self._valid_for: object = None
        self._result: Any = None

    def result(self, inputs: object) -> Any:
        """None unless it was computed from these inputs."""
        return self._result if inputs == self._valid_for else None

    def want(self, inputs: object, *arguments: Any) -> None:
        if inputs != self._asked_for:
            self._asked_for = inputs
            self._run_job(partial(self._on_reply, inputs), self._task, *arguments, slot=self._task)

    def _on_reply(self, inputs: object, reply: Reply) -> None:
        if reply.result is not None and not reply.cancelled:
            self._valid_for, self._result = inputs, reply.result
            self._arrived()
