"""Runs the checks and prints the ledger. The exit status is 1 if any entry is a surprise."""

from __future__ import annotations

import argparse
import sys
import textwrap
import time
from collections import Counter
from collections.abc import Sequence

import symruin as sr

from . import NAMES, load
from .ledger import Entry, Kind, Outcome, Paper
from .ledger_tables import corrections_tables, counts_table


def _run(entry: Entry) -> Outcome:
    try:
        return entry.run()
    except sr.SymruinError as error:
        return Outcome("surprise", surprises=(f"{type(error).__name__}: {error}",))


def _show(entry: Entry, outcome: Outcome, seconds: float, verbose: bool) -> None:
    label = {Kind.HOLDS: outcome.status, Kind.WRONG: "corrected"}.get(entry.kind, outcome.status)
    label = "SURPRISE" if outcome.surprises else label
    timing = f" [{seconds:.1f} s]" if verbose and entry.check else ""
    print(f"  {label:<14}{entry.place}: {entry.generality or entry.note}{timing}")
    details = [f"{entry.note} ({outcome.status})"] if entry.kind is Kind.WRONG else []
    details += [*map(repr, outcome.verdicts if verbose else ()), *outcome.surprises]
    for detail in details:
        print(textwrap.indent(detail, " " * 18))
    sys.stdout.flush()


def report(paper: Paper, place: str = "", verbose: bool = False) -> Counter[str]:
    """Prints the entries whose place contains `place`, and returns the counts."""
    print(paper.title)
    counts: Counter[str] = Counter()
    for entry in paper.entries:
        if place in entry.place:
            start = time.process_time()
            outcome = _run(entry)
            _show(entry, outcome, time.process_time() - start, verbose)
            counts.update({"entries", entry.kind.value, outcome.status})
    print(f"  {_summary(counts)}\n")
    return counts


def _summary(counts: Counter[str]) -> str:
    kinds = ", ".join(f"{kind.value} {counts[kind.value]}" for kind in Kind)
    grades = f"proved {counts['proved']}, confirmed {counts['confirmed']}"
    return f"entries {counts['entries']}: {kinds}; {grades}, surprises {counts['surprise']}"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m paper_checks", description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="paper", help=f"of {', '.join(NAMES)}")
    parser.add_argument("--place", default="", help="only the places that contain this text")
    parser.add_argument("--verbose", action="store_true", help="show every verdict and the times")
    parser.add_argument("--tables", action="store_true", help="only print the manual's tables")
    options = parser.parse_args(arguments)
    for name in options.papers:
        if name not in NAMES:
            parser.error(f"there is no paper {name!r}. Choose from {', '.join(NAMES)}.")
    papers = {name: load(name) for name in options.papers or NAMES}
    if options.tables:
        print(counts_table(papers), corrections_tables(papers), sep="\n\n")
        return 0
    total: Counter[str] = Counter()
    for paper in papers.values():
        total += report(paper, options.place, options.verbose)
    if not total:
        parser.error(f"no place contains {options.place!r}. Leave out --place to see them all.")
    print(f"In all, {_summary(total)}")
    return 1 if total["surprise"] else 0


if __name__ == "__main__":
    sys.exit(main())
