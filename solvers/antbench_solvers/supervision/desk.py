"""Gets the answer for a design: from the journal, from workers, or by computing it here."""

from collections import deque
from collections.abc import Callable, Iterator

from antbench_core.user_code.inputs import Inputs, merged
from antbench_solvers.supervision.account import Account
from antbench_solvers.supervision.answers import Answer, Design, Journal, Key, Workers
from antbench_solvers.supervision.calculator import Calculator


class Desk:
    """Workers may finish in any order, but the run takes its answers in the order of its asking."""

    def __init__(
        self,
        calculator: Calculator,
        journal: Journal | None,
        workers: Workers | None,
        account: Account,
        *,
        simulated: bool,
        retries_failures: bool,
    ) -> None:
        self.calculator = calculator
        self._journal = journal
        self._workers = workers
        self._simulated = simulated
        self._retries_failures = retries_failures
        self._unsent: deque[Design] = deque()
        self._ordered: set[Key] = set()  # sent, and not back
        self._arrived: dict[Key, tuple[Design, Answer]] = {}
        self._account = account
        self.inputs: list[Inputs] = []

    def _key(self, design: Design) -> Key:
        return design.key(simulated=self._simulated)

    def _logged(self, design: Design) -> Answer | None:
        answer = self._journal.find(design) if self._journal else None
        return None if answer and answer.failure and self._retries_failures else answer

    def _receive(self, design: Design, answer: Answer) -> None:
        if answer.inputs:
            self.inputs = merged(self.inputs, answer.inputs)
        if self._journal:
            self._journal.add(design, answer)

    def _order(self, workers: Workers, design: Design, *, first: bool) -> None:
        key = self._key(design)
        if key not in self._ordered and key not in self._arrived:
            self._ordered.add(key)
            workers.submit(design, first=first)

    def _collect(self, workers: Workers) -> None:
        for design, answer in workers.finished():
            self._receive(design, answer)
            self._ordered.discard(self._key(design))
            self._arrived[self._key(design)] = design, answer

    def expect(self, design: Design) -> None:
        if self._logged(design) is None:
            self._unsent.append(design)

    def send_up_to(self, number: int) -> None:
        while self._workers and self._unsent and self._unsent[0].number <= number:
            self._order(self._workers, self._unsent.popleft(), first=False)

    def withdraw(self) -> None:
        """What has not begun never will, unless it is asked for."""
        self._unsent.clear()
        for design in self._workers.withdraw_waiting() if self._workers else ():
            self._ordered.discard(self._key(design))

    def has_logged(self, design: Design) -> bool:
        return self._logged(design) is not None

    def answer(self, design: Design, meanwhile: Callable[[], None]) -> Answer:
        if self._journal and (answer := self._logged(design)):
            self._account.replayed += 1
            self._account.replayed_seconds += answer.seconds
            return answer
        if self._workers is None:
            answer = self.calculator(design)
            self._receive(design, answer)
            return answer
        while self._key(design) not in self._arrived:
            self._order(self._workers, design, first=True)
            self._collect(self._workers)
            meanwhile()
        return self._arrived.pop(self._key(design))[1]

    def leftovers(self, *, wait: bool) -> Iterator[tuple[Design, Answer]]:
        """Answers that were paid for, in a run that ends before it asks for them."""
        self.withdraw()
        while wait and self._workers and self._workers.running:
            self._collect(self._workers)
        yield from sorted(self._arrived.values(), key=lambda entry: entry[0].number)
        self._arrived.clear()
