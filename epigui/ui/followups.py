"""What the second worker adds to a finished picture: formulas, the slow layers, a sweep and random runs."""

from collections.abc import Callable
from functools import partial
from typing import Any

from epigui.results.portrait import Portrait
from epigui.worker.messages import Reply
from epigui.workspace.state import Scene

JobRunner = Callable[..., None]
Stages = tuple[tuple[Any, ...], ...]


class FollowUp:
    """One result. It is shown for as long as its inputs hold, and asked for again when they or the wish change."""

    def __init__(
        self, run_job: JobRunner, task: str, inputs: Callable[[Scene, Portrait], object], arrived: Callable[[], None]
    ) -> None:
        self._run_job, self.task, self.inputs, self._arrived = run_job, task, inputs, arrived
        self._asked_for: tuple[object, object] | None = None
        self._valid_for: object = None
        self._result: Any = None
        self._stages: Stages = ()
        self.refusal, self.is_working = "", False

    def result(self, scene: Scene, portrait: Portrait) -> Any:
        """None unless it was computed from the same inputs."""
        return self._result if self._result is not None and self.inputs(scene, portrait) == self._valid_for else None

    def want(self, inputs: object, wish: object, *stages: tuple[Any, ...]) -> None:
        """Each stage has the task's arguments, and improves on the one before."""
        if (inputs, wish) != self._asked_for:
            self._asked_for, self._stages = (inputs, wish), stages
            self.again()

    def again(self) -> None:
        if self._asked_for:
            self.refusal, self.is_working = "", True
            self._ask(self._asked_for, self._stages)

    def give_up(self) -> bool:
        """Whether there was work to give up."""
        was_working = self.is_working
        if was_working:
            self._asked_for, self.is_working = None, False
        return was_working

    def _ask(self, key: tuple[object, object], stages: Stages) -> None:
        self._run_job(partial(self._on_reply, key, stages[1:]), self.task, *stages[0], slot=self.task)

    def _on_reply(self, key: tuple[object, object], later: Stages, reply: Reply) -> None:
        if key is not self._asked_for:
            return
        is_good = reply.result is not None and not reply.cancelled
        self.refusal, self.is_working = "" if is_good else reply.refusal or "Cancelled.", is_good and bool(later)
        if is_good:
            self._valid_for, self._result = key[0], reply.result
        if self.is_working:
            self._ask(key, later)
        self._arrived()
