"""The ledger of a paper: one entry for each place that asserts something.

An entry is a generator of Verdicts, with its place and the generality at which it runs.

>>> import symruin as sr
>>> paper = Paper("A manuscript")
>>> @paper.holds("(1)", "all u")
... def square():
...     yield sr.verify("(u + 1)**2", "u**2 + 2*u + 1")
>>> @paper.wrong("(2)", "all u", "The last term is +1, not -1.")
... def difference():
...     yield Printed(sr.verify("(u - 1)**2", "u**2 - 2*u - 1"))
...     yield sr.verify("(u - 1)**2", "u**2 - 2*u + 1")
>>> paper.not_checkable("(3)", "Defines the surplus.")
>>> [entry.run().status for entry in paper.entries]
['proved', 'proved', 'not checkable']
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum

import symruin as sr


class Kind(Enum):
    HOLDS = "holds"
    WRONG = "wrong in our copy"
    NOT_CHECKABLE = "not checkable"


@dataclass(frozen=True)
class Printed:
    """Marks the Verdict on a wrong formula as it stands. It must be "refuted"."""

    verdict: sr.Verdict


Verdicts = Iterable[sr.Verdict | Printed]
Check = Callable[[], Verdicts]


def fact(is_true: object, claim: str, *, exact: bool = True) -> sr.Verdict:
    """A Verdict on what is no identity, such as a count of roots or an inequality.

    Pass `exact=False` where the evidence is numerical: the status is then "confirmed".
    """
    return sr.Verdict(("proved" if exact else "confirmed") if is_true else "refuted", claim)


@dataclass(frozen=True)
class Outcome:
    """`status` is "proved" if every true form was proved, "confirmed" if some rest on numbers,
    "not checkable", or "surprise". `surprises` says what went against the entry."""

    status: str
    verdicts: tuple[sr.Verdict, ...] = ()
    surprises: tuple[str, ...] = ()


@dataclass(frozen=True)
class Entry:
    """`note` is the correction, or the reason why there is nothing to check."""

    kind: Kind
    place: str
    generality: str = ""
    note: str = ""
    check: Check | None = None

    def run(self) -> Outcome:
        if self.check is None:
            return Outcome("not checkable")
        results = list(self.check())
        printed = [result.verdict for result in results if isinstance(result, Printed)]
        true = [result for result in results if not isinstance(result, Printed)]
        surprises = []
        for number, result in enumerate(results, 1):
            if isinstance(result, Printed):
                if result.verdict.status != "refuted":
                    surprises.append(f"verdict {number} should be refuted, but is {result.verdict}")
            elif not isinstance(result, sr.Verdict) or not result:
                surprises.append(f"verdict {number} should hold, but is {result}")
        if not true:
            surprises.append("no form was shown to hold")
        if self.kind is Kind.WRONG and not printed:
            surprises.append("the printed form was not tried")
        if self.kind is Kind.HOLDS and printed:
            surprises.append("an entry that holds has no refuted form")
        if surprises:
            return Outcome("surprise", (*printed, *true), tuple(surprises))
        is_proved = all(verdict.status == "proved" for verdict in true)
        return Outcome("proved" if is_proved else "confirmed", (*printed, *true))


@dataclass
class Paper:
    """The entries, in the order in which they are made. Each has a place of its own."""

    title: str
    entries: list[Entry] = field(default_factory=list)

    def holds(self, place: str, generality: str) -> Callable[[Check], Check]:
        """Decorates a check whose Verdicts must all be "proved" or "confirmed"."""
        return self._decorator(Kind.HOLDS, place, generality, "")

    def wrong(self, place: str, generality: str, correction: str) -> Callable[[Check], Check]:
        """Decorates a check that yields `Printed` Verdicts, and plain ones on the correction."""
        return self._decorator(Kind.WRONG, place, generality, correction)

    def not_checkable(self, place: str, reason: str) -> None:
        """Lists a definition or a step of a proof."""
        self._add(Entry(Kind.NOT_CHECKABLE, place, note=reason))

    @property
    def counts(self) -> Counter[Kind]:
        return Counter(entry.kind for entry in self.entries)

    def _decorator(
        self, kind: Kind, place: str, generality: str, note: str
    ) -> Callable[[Check], Check]:
        def register(check: Check) -> Check:
            self._add(Entry(kind, place, generality, note, check))
            return check

        return register

    def _add(self, entry: Entry) -> None:
        if any(other.place == entry.place for other in self.entries):
            raise ValueError(f"{self.title} already has an entry at {entry.place}. Rename one.")
        self.entries.append(entry)
