"""Keeps `swarmeda run` right when someone changes the job's space meanwhile."""

import threading
import time

from swarmeda.client.dispatch import Report
from swarmeda.client.leases import POLL_SECONDS
from swarmeda.client.protocol import Document, Request
from swarmeda.client.transport import Transport
from swarmeda.errors import SpecError
from swarmeda_service.cli.common import say
from swarmeda_service.cli.programs.processes import CannotRunError
from swarmeda_service.cli.programs.program import Program
from swarmeda_service.cli.programs.submitter import Submitter


class Follower:
    """Evaluates with the program, and reads the job again when a trial does not fit the spec as it was."""

    def __init__(self, program: Program, transport: Transport, path: str) -> None:
        self._program, self._transport, self._path = program, transport, path
        self._running = 0
        self._changed = threading.Condition()

    def evaluate(self, trial: Document, report: Report) -> Document | None:
        with self._changed:
            if not self._program.can_take(trial["x"]):
                self._follow()
            self._running += 1
        try:
            return self._program.evaluate(trial, report)
        finally:
            with self._changed:
                self._running -= 1
                self._changed.notify_all()

    def _follow(self) -> None:
        try:
            self._program.follow(self._transport.send(Request("GET", self._path, retry_forever=True))["spec"])
        except (SpecError, OSError) as error:
            if self._running:
                say("the job's space has changed, so this run ends once its evaluations have")
            self._changed.wait_for(lambda: not self._running)
            time.sleep(POLL_SECONDS)  # for the last results to be passed on
            raise CannotRunError(f"the job's space has changed, and {error}") from None

    def collect_outside(self) -> bool:
        """Tells the results of work that was submitted before a change, and that the job does not hand out again."""
        program, told = self._program, False
        if isinstance(program, Submitter):
            for trial in list(self._transport.items(f"{self._path}/trials")):
                if trial.get("outside") and program.submitted_at(trial) is not None:
                    result = program.evaluate(trial, lambda _step, _value: False) or {}
                    self._transport.post(f"{self._path}/tell", {"results": [{"id": trial["id"], **result}]})
                    told = True
        return told
