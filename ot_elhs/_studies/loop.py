"""One call of a study's ``run``: keep the workers busy, and know when to stop.

A Latin batch is planned from the points before it, and never from outputs. So it can be planned
while earlier runs are under way, and the design does not depend on when they end.
"""

import re
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile

from .._runs.journal.run import Run
from .execution.dispatcher import Dispatcher
from .ledger import Ledger

# Ended by SIGHUP, SIGINT or SIGTERM: a program's first attempt, or a subprocess of a function.
_ENDED = re.compile(
    r"(?:killed by signal (?:1|2|15)|exit status (?:129|130|143))\b.*run-\d+"
    r"|CalledProcessError: .* died with <Signals\.SIG(?:HUP|INT|TERM): \d+>\."
)


def _was_ended(run: Run) -> bool:
    """Tell a solver that a scheduler may have ended, if the study itself ended next."""
    return run.status == "failed" and bool(_ENDED.fullmatch(run.message))


@dataclass(frozen=True)
class Rules:
    """What the user has asked for. `is_enough` judges the batches up to a number."""

    budget: float
    most_failures: float
    submits_ahead: bool
    retries: bool
    is_distinct: bool
    plan: Callable[[], list[Run]]
    is_enough: Callable[[int], bool] | None
    report: Callable[[], None]


class Loop:
    """`reason` ends as the cause of the stop, and `checked` as the last batch that was checked."""

    def __init__(self, ledger: Ledger, dispatcher: Dispatcher, rules: Rules) -> None:
        self.ledger, self.dispatcher, self.rules, self.reason = ledger, dispatcher, rules, ""
        known = ledger.everything()
        self.last = max((run.batch for run in known), default=0)
        self.batch_size = sum(run.batch == self.last for run in known)
        whole = min((run.batch for run in ledger.planned.values()), default=self.last + 1) - 1
        self.checked = whole - (rules.submits_ahead or not ledger.planned)
        failed = [run for run in known if run.status == "failed"]
        failed = (
            failed if rules.retries else [*takewhile(_was_ended, reversed(ledger.runs.values()))]
        )
        again = [Run(0, 0, run.point).in_place_of(run) for run in failed]
        affordable = int(max(0, min(len(ledger.planned), rules.budget - len(ledger.runs))))
        self.queue = deque([*again, *list(ledger.planned.values())[:affordable]])
        self.unfinished = Counter(run.batch for run in [*again, *ledger.planned.values()])
        self.started: list[int] = []  # The numbers of the new runs, in the order of submission.
        self.places: dict[int, int] = {}
        self.is_failing = False
        self.answers = {run.point: run for run in known if run.status == "ok" and rules.is_distinct}
        self.twins: dict[tuple[float, ...], list[Run]] = {}

    def _whole(self) -> int:
        """Return the last batch that is finished, as all before it are."""
        return min(self.unfinished, default=self.last + 1) - 1

    def _judge(self) -> None:
        """Judge whole batches only, in turn: the runs that end first are a biased sample."""
        while not self.reason and self.rules.is_enough and self.checked < self._whole():
            self.checked += 1
            if self.rules.is_enough(self.checked):
                self.reason = "criterion"
        if not self.reason and time.time() >= self.dispatcher.deadline:
            self.reason = "time"

    def _room(self) -> int:
        """Return how many runs may be under way. Spares are queued unless they may be wasted."""
        if self.dispatcher.executor is None:
            return 1
        may_waste = self.is_failing or (self.rules.submits_ahead and self.rules.is_enough)
        return max(1, self.dispatcher.workers() or self.batch_size) * (1 if may_waste else 2)

    def _next_run(self) -> Run | None:
        ledger, rules = self.ledger, self.rules
        has_budget = len(ledger.runs) + len(ledger.planned) < rules.budget
        if not self.queue and has_budget and (rules.submits_ahead or not self.unfinished):
            if not (batch := rules.plan()):
                self.reason = "exhausted"
                return None
            ledger.plan(batch)
            self.queue += batch
            self.last, self.batch_size = batch[0].batch, len(batch)
            self.unfinished[self.last] = len(batch)
        if self.queue and (
            rules.submits_ahead or self.queue[0].batch <= max(self._whole(), self.checked) + 1
        ):
            return self.queue.popleft()
        return None

    def _start(self, run: Run) -> None:
        earlier = self.ledger.runs.get(run.number)
        if earlier is not None and earlier.status == "ok":  # Its length has proved the usual one.
            self._count_off(run)
        elif run.point in self.answers:
            self._record(self.answers[run.point].in_place_of(run))
        elif run.point in self.twins:
            self.twins[run.point].append(run)
        else:
            if self.rules.is_distinct:
                self.twins[run.point] = []
            if earlier is None:  # Points that crashed before may well all crash again.
                self.places[run.number] = len(self.started)
                self.started.append(run.number)
            self.dispatcher.submit(run)

    def _failures_around(self, number: int) -> int:
        """Count in the order of submission, since crashes often end sooner than successes."""
        count, place = -1, self.places[number]
        for side in (range(place, len(self.started)), range(place, -1, -1)):
            for run in (self.ledger.runs.get(self.started[other]) for other in side):
                if run is None or run.status != "failed":
                    break
                count += 1
        return max(count, 0)

    def _count_off(self, run: Run) -> None:
        self.unfinished[run.batch] -= 1
        if self.unfinished[run.batch] <= 0:
            del self.unfinished[run.batch]

    def _record(self, run: Run) -> None:
        self.ledger.record(run)
        self._count_off(run)
        self.rules.report()

    def _finish(self, run: Run) -> None:
        # Once an outage is known, further crashes say nothing of their points, which stay planned.
        if run.status == "planned" or (run.status == "failed" and self.reason == "failures"):
            return
        self._record(run)
        if self.rules.is_distinct:
            self.answers[run.point] = run
        for twin in self.twins.pop(run.point, ()):
            self._record(run.in_place_of(twin))
        self.is_failing = run.status == "failed"
        # Aimed runs may well all crash. The study then tries a likely point, which tells.
        if (
            run.number in self.places
            and not run.is_aimed
            and self._failures_around(run.number) >= self.rules.most_failures
        ):
            self.reason = self.reason or "failures"

    def follow(self) -> None:
        """Run until there is a reason to stop, and wait for the runs that are then under way."""
        dispatcher = self.dispatcher
        try:
            while True:
                self._judge()
                is_open = not self.reason and dispatcher.fault is None
                has_room = (
                    is_open and dispatcher.ended.empty() and len(dispatcher.futures) < self._room()
                )
                if has_room and (run := self._next_run()):
                    self._start(run)
                elif not dispatcher.futures:
                    break
                elif run := dispatcher.collect():
                    self._finish(run)
        finally:
            for run in dispatcher.abandon():
                if run.status == "ok":  # Whatever has ended the study may have caused a crash.
                    self._finish(run)
        if (fault := dispatcher.explain_fault()) is not None:
            raise fault
        is_spent = len(self.ledger.runs) >= self.rules.budget and not self.queue
        self.reason = "runs" if is_spent and self.reason == "time" else self.reason or "runs"
