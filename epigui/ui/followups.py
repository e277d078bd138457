"""What the second worker adds to a finished picture: formulas, and the slow layers."""

from collections.abc import Callable
from functools import partial
from typing import Any

from epigui.worker.messages import Reply

JobRunner = Callable[..., None]


class FollowUp:
    """One result. It is shown for as long as its `inputs` hold, and asked for again when they or the `wish` change."""

    def __init__(self, run_job: JobRunner, task: str, arrived: Callable[[], None]) -> None:
        self._run_job, self._task, self._arrived = run_job, task, arrived
        self._asked_for: object = None
        self._valid_for: object = None
        self._result: Any = None

    def result(self, inputs: object) -> Any:
        """None unless it was computed from these inputs."""
        return self._result if inputs == self._valid_for else None

    def want(self, inputs: object, wish: object, *stages: tuple[Any, ...]) -> None:
        """Each stage has the task's arguments, and improves on the one before."""
        if (inputs, wish) != self._asked_for:
            self._asked_for = inputs, wish
            self._ask((inputs, wish), stages)

    def _ask(self, key: tuple[object, object], stages: tuple[tuple[Any, ...], ...]) -> None:
        self._run_job(partial(self._on_reply, key, stages[1:]), self._task, *stages[0], slot=self._task)

    def _on_reply(self, key: tuple[object, object], later: tuple[tuple[Any, ...], ...], reply: Reply) -> None:
        if reply.result is not None and not reply.cancelled:
            self._valid_for, self._result = key[0], reply.result
            if later and key == self._asked_for:
                self._ask(key, later)
            self._arrived()
