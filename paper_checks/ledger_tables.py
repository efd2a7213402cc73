"""The tables of docs/papers.md, in Markdown."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from .ledger import Kind, Paper


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        return "| " + " | ".join(re.sub(r"([|*])", r"\\\1", str(cell)) for cell in cells) + " |"

    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])


def counts_table(papers: Mapping[str, Paper]) -> str:
    counts = {f"`{name}`": [paper.counts[kind] for kind in Kind] for name, paper in papers.items()}
    counts["all"] = [sum(column) for column in zip(*counts.values(), strict=True)]
    rows = ([name, sum(numbers), *numbers] for name, numbers in counts.items())
    return _table(["paper", "entries", *(kind.value for kind in Kind)], rows)


def corrections_tables(papers: Mapping[str, Paper]) -> str:
    parts = []
    for paper in papers.values():
        rows = [(entry.place, entry.note) for entry in paper.entries if entry.kind is Kind.WRONG]
        parts += [f"### {paper.title}", _table(["place", "correction"], rows)] if rows else []
    return "\n\n".join(parts)
