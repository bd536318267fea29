"""Evaluates one trial with a program that only submits the work, such as `sbatch`."""

import time
from collections.abc import Sequence
from pathlib import Path

from swarmeda.client.dispatch import Report
from swarmeda.client.protocol import Document
from swarmeda.errors import SpecError
from swarmeda_service.cli.programs import detached
from swarmeda_service.cli.programs.folders import Workdir
from swarmeda_service.cli.programs.printed import last_line, quoted
from swarmeda_service.cli.programs.processes import CannotRunError
from swarmeda_service.cli.programs.program import Program

# A submission may fail because of its point. But a scheduler that is down would use up the budget within seconds.
_MAX_REFUSALS_IN_A_ROW = 5


class Submitter(Program):
    def __init__(
        self, job: Document, command: Sequence[str], workdir: Workdir, timeout: float, settle: float, verbose: bool
    ) -> None:
        if job["spec"].get("early_stop"):
            raise SpecError("early_stop does not go with --detached, which can neither watch nor stop the work")
        assert workdir.output
        super().__init__(job, command, workdir, timeout, verbose)
        self._job_id, self._root, self._file = job["id"], workdir.root, workdir.output
        self._seconds, self._settle_seconds = timeout, settle
        self._refusals = 0

    def submitted_at(self, trial: Document) -> float | None:
        return detached.submitted_at(self._root / str(trial["id"]), self._job_id, trial)

    def _evaluate(self, trial: Document, report: Report) -> Document:
        folder, since = self._root / str(trial["id"]), self.submitted_at(trial)
        if since is None:
            since = time.time()
            if failure := self._submit(trial, folder, report):
                return self._show_failure(failure, folder)
        left = since + self._seconds - time.time()
        text, is_complete = detached.wait_for_output(
            folder / self._file, self._reader, left, self._settle_seconds, self._processes.closed
        )
        if is_complete:
            return self._show_failure(self._parse(text), folder)
        state = f"is not complete: {quoted(last_line(text))}" if text else "is missing or empty"
        error = f"the work timed out after {self._seconds:g} seconds, and {self._file} {state}"
        return self._show_failure({"error": error}, folder)

    def _submit(self, trial: Document, folder: Path, report: Report) -> Document | None:
        """The failed result, if the program fails."""
        self._prepare(trial)
        try:
            status, output, errors = self._run(
                trial, folder, report, detached.prepare_submission(folder, self._job_id, trial)
            )
        except CannotRunError:
            detached.forget_submission(folder)
            raise
        except OSError as error:
            raise CannotRunError(f"cannot write in the folder of trial {trial['id']}: {error}") from None
        with self._lock:
            self._refusals = refusals = self._refusals + 1 if status else 0
        if not status:
            return None
        detached.forget_submission(folder)
        failure = self._exit_failure(status, folder, output, errors)
        if refusals >= _MAX_REFUSALS_IN_A_ROW:
            raise CannotRunError(f"{refusals} submissions in a row have failed, and in the last {failure['error']}")
        return failure
