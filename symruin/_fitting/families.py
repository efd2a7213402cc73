"""The structures that can be fitted: their likelihoods, and the places to start from."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .likelihood import Phases, score
from .nodes import Nodes

Score = tuple[float, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Candidate(ABC):
    """Rates, and rows of probabilities. The first row says where the chain starts."""

    rates: np.ndarray
    chances: np.ndarray

    @abstractmethod
    def phases(self) -> Phases: ...

    @abstractmethod
    def score(self, nodes: Nodes) -> Score:
        """The mean log-density, and its derivatives by log(rates) and by `chances`."""

    @abstractmethod
    def neighbours(self, nodes: Nodes, random: np.random.Generator) -> Iterator[Candidate]:
        """Starts that may lead from this local maximum to a higher one."""

    def canonical(self) -> Candidate:
        """The same law in a standard form."""
        return self

    def with_unit_mean(self) -> Candidate:
        return replace(self, rates=self.rates * self.phases().mean)

    def loosened(self, amount: float) -> Candidate:
        """Away from zero probabilities, which no ascent leaves."""
        return replace(self, chances=normalised(self.chances + amount / self.chances.shape[1]))


def normalised(weights: np.ndarray) -> np.ndarray:
    rows = np.atleast_2d(weights)
    return rows / rows.sum(axis=1, keepdims=True)


def _random_sizes(nodes: Nodes, random: np.random.Generator, count: int) -> np.ndarray:
    """Amounts from the bulk of the source, and from its tails."""
    bulk = nodes.quantiles(random.random(count))
    low, high = np.log(nodes.quantiles(np.array([1e-4, 1 - 1e-6])))
    return np.where(random.random(count) < 0.6, bulk, np.exp(random.uniform(low, high, count)))


@dataclass(frozen=True)
class Branches(Candidate):
    """A mixture of Erlang laws. With `fixed` shapes of 1 it is hyperexponential."""

    shapes: np.ndarray
    fixed: bool = False

    @staticmethod
    def start(
        shapes: np.ndarray, nodes: Nodes, random: np.random.Generator, fixed: bool = False
    ) -> Branches:
        sizes = _random_sizes(nodes, random, len(shapes))
        return Branches(shapes / sizes, normalised(np.ones(len(shapes))), shapes, fixed).settled(
            nodes
        )

    def _posterior(self, nodes: Nodes) -> tuple[float, np.ndarray]:
        """The mean log-density, and the weight of each node that falls to each branch."""
        constant = self.shapes * np.log(self.rates) - [math.lgamma(k) for k in self.shapes]
        logs = (constant + np.log(self.chances[0]))[:, None] - self.rates[:, None] * nodes.x
        logs += (self.shapes - 1)[:, None] * np.log(nodes.x)
        top = logs.max(axis=0)
        parts = np.exp(logs - top)
        total = parts.sum(axis=0)
        return float(nodes.weights @ (top + np.log(total))), parts * (nodes.weights / total)

    def settled(self, nodes: Nodes) -> Branches:
        """After a few EM steps (Thümmler, Buchholz and Telek, 2006), which forgive a bad start."""
        current = self
        for _ in range(8):
            parts = current._posterior(nodes)[1]
            mass = parts.sum(axis=1) + 1e-12
            sizes = (parts @ nodes.x + 1e-12 * self.shapes / current.rates) / mass
            current = replace(self, rates=self.shapes / sizes, chances=normalised(mass))
        return current

    def score(self, nodes: Nodes) -> Score:
        value, parts = self._posterior(nodes)
        mass = parts.sum(axis=1)
        by_chance = mass / np.maximum(self.chances, 1e-300)
        return value, self.shapes * mass - self.rates * (parts @ nodes.x), by_chance

    def phases(self) -> Phases:
        rates, last = np.repeat(self.rates, self.shapes), np.cumsum(self.shapes) - 1
        alpha, exits = np.zeros((2, len(rates)))
        alpha[last - self.shapes + 1], exits[last] = self.chances[0], self.rates
        return Phases(alpha, np.diag((rates - exits)[:-1], 1) - np.diag(rates), exits)

    def canonical(self) -> Branches:
        order = np.lexsort((-self.rates, self.shapes))
        return Branches(self.rates[order], self.chances[:, order], self.shapes[order], self.fixed)

    def neighbours(self, nodes: Nodes, random: np.random.Generator) -> Iterator[Candidate]:
        """Stages move from one branch to another, or to a new one."""
        count = len(self.shapes)
        moves = [(i, j) for i in range(count) for j in range(count + 1) if i != j]
        moves = [(i, j) for i, j in moves if j == count or not self.fixed]
        for source, target in np.tile(random.permutation(moves), (2, 1)):
            shapes = np.append(self.shapes, 0)
            moved = random.choice([1, random.integers(1, shapes[source] + 1)])
            shapes[source] -= moved
            shapes[target] += moved
            sizes = np.append(self.shapes / self.rates, _random_sizes(nodes, random, 1))
            weights, kept = np.append(self.chances[0], 0.02) + 1e-6, shapes > 0
            rates, chances = (shapes / sizes)[kept], normalised(weights[kept])
            yield Branches(rates, chances, shapes[kept], self.fixed).settled(nodes)

    def as_chain(self) -> Chain:
        """The same law: each branch is the end of a chain through all the stages."""
        owner = np.repeat(np.arange(len(self.shapes)), self.shapes)
        rates, alpha = self.rates[owner], np.zeros(len(owner))
        for branch, weight in enumerate(self.chances[0]):
            start = np.eye(1, len(owner), len(owner) - self.shapes[branch])
            chain = Chain(rates[np.argsort(owner == branch, kind="stable")], start)
            alpha += weight * chain.canonical().chances[0]
        return Chain(np.sort(rates), normalised(alpha))


@dataclass(frozen=True)
class Chain(Candidate):
    """Stages in a row, entered anywhere and left at the end: a Coxian law read backwards."""

    @staticmethod
    def start(order: int, nodes: Nodes, random: np.random.Generator) -> Candidate:
        rates = np.sort(random.uniform(1, order) / _random_sizes(nodes, random, order))
        if random.random() < 0.5:
            # Maxima often have one rate shared by the fast stages.
            rates[random.integers(order // 2 + 1) :] = rates[-1]
        remaining = np.cumsum(1 / rates[::-1])[::-1]
        # Entering far from the end gives a large amount, which must be rare.
        weights = random.dirichlet(np.ones(order)) / (1 + remaining**2)
        return Chain(rates, normalised(weights)).with_unit_mean()

    def phases(self) -> Phases:
        exits = np.zeros(len(self.rates))
        exits[-1] = self.rates[-1]
        return Phases(self.chances[0], np.diag(self.rates[:-1], 1) - np.diag(self.rates), exits)

    def score(self, nodes: Nodes) -> Score:
        value, by = score(self.phases(), *nodes)
        onward = np.append(by.generator.diagonal(1), by.exits[-1])
        return value, self.rates * (onward - by.generator.diagonal()), by.alpha[None]

    def canonical(self) -> Chain:
        """Cumani's (1982) form, with increasing rates, which every acyclic law has.

        A slow stage equals a fast one that is followed, some of the time, by the slow one.
        """
        rates, alpha = self.rates.copy(), self.chances[0].copy()
        for end in range(1, len(rates)):
            for i in reversed(range(end)):
                if rates[i] <= rates[i + 1]:
                    break
                stays = rates[i + 1] / rates[i]
                alpha[i : i + 2] = alpha[i] + (1 - stays) * alpha[i + 1], stays * alpha[i + 1]
                rates[i : i + 2] = rates[i + 1], rates[i]
        return Chain(rates, alpha[None])

    def neighbours(self, nodes: Nodes, random: np.random.Generator) -> Iterator[Candidate]:
        """Four kinds of move in turn."""
        while True:
            yield self._with_stage_moved(nodes, random)
            yield self._levelled(random)
            yield self._with_stage_made_fast(random)
            yield self._with_stage_made_slow(random)

    def shorter(self) -> Iterator[Chain]:
        """The chain without each of its stages in turn."""
        for stage in range(len(self.rates) if len(self.rates) > 1 else 0):
            rates, alpha = self._without(stage)
            yield Chain(rates, alpha[None])

    def _without(self, stage: int) -> tuple[np.ndarray, np.ndarray]:
        alpha = np.delete(self.chances[0], stage)
        alpha[min(stage, len(alpha) - 1)] += self.chances[0, stage]
        return np.delete(self.rates, stage), alpha

    def _with_stage_moved(self, nodes: Nodes, random: np.random.Generator) -> Candidate:
        """One stage is taken out, and another put in beside an old one or anywhere."""
        rates, alpha = self._without(int(random.integers(len(self.rates))))
        beside = random.choice(rates) * random.lognormal(0, 0.3)
        rate = random.choice([beside, 1 / _random_sizes(nodes, random, 1)[0]])
        place = int(np.searchsorted(rates, rate))
        share = alpha[min(place, len(alpha) - 1)] * random.random() * min(rate, 1)
        moved = Chain(np.insert(rates, place, rate), normalised(np.insert(alpha, place, share)))
        return moved.loosened(1e-4).with_unit_mean()

    def _with_stage_made_fast(self, random: np.random.Generator) -> Candidate:
        """A stage with a rate of its own joins the fastest ones, which speed up to make room."""
        fast = max(int((self.rates > 0.9 * self.rates[-1]).sum()), 1)
        slow = len(self.rates) - fast
        rates, alpha = self._without(int(random.integers(max(slow, 1))))
        rates, alpha = np.append(rates, rates[-1]), np.append(alpha, 0)
        rates[-fast - 1 :] *= 1 + 1 / fast
        return Chain(rates, normalised(alpha)).loosened(1e-4).with_unit_mean()

    def _with_stage_made_slow(self, random: np.random.Generator) -> Candidate:
        """One of the fastest stages leaves them, and the others speed up."""
        first = min(int((self.rates < 0.9 * self.rates[-1]).sum()), len(self.rates) - 2)
        rates = self.rates.copy()
        rates[first] *= random.uniform(0.3, 0.7)
        rates[first + 1 :] *= random.uniform(1.1, 1.5)
        return Chain(rates, self.chances).canonical().loosened(1e-4).with_unit_mean()

    def _levelled(self, random: np.random.Generator) -> Candidate:
        """The fast stages share a new rate, and the entries move to keep the law's shape."""
        order = len(self.rates)
        slow = int((self.rates < 0.9 * self.rates[-1]).sum())
        first = slow if random.random() < 0.5 else int(random.integers(order - 1))
        rates = self.rates.copy()
        rates[first:] = random.choice(rates[first:]) * random.choice([0.7, 1.3, 1.7, 2.3])
        before, after = (np.cumsum(1 / speeds[::-1]) for speeds in (self.rates, rates))
        places = np.interp(before, after, np.arange(order))
        shares = np.maximum(1 - np.abs(places - np.arange(order)[:, None]), 0)
        alpha = (shares @ self.chances[0, ::-1])[::-1]
        return Chain(rates, normalised(alpha)).canonical().loosened(1e-3).with_unit_mean()

    def as_network(self) -> Network:
        """The same law. The rows of jumps hold the chance of leaving on their diagonal."""
        jumps = np.eye(len(self.rates), k=1)
        jumps[-1, -1] = 1
        return Network(self.rates, np.vstack([self.chances, jumps]))


@dataclass(frozen=True)
class Network(Candidate):
    """Any chain. Row i + 1 holds the jumps from state i, with absorption in place i."""

    @staticmethod
    def start(order: int, nodes: Nodes, random: np.random.Generator) -> Candidate:
        rates = 1 / _random_sizes(nodes, random, order)
        return (
            Network(rates, random.dirichlet(np.full(order, 0.5), order + 1))
            .loosened(0.01)
            .with_unit_mean()
        )

    def phases(self) -> Phases:
        generator = self.rates[:, None] * self.chances[1:]
        exits = generator.diagonal().copy()
        np.fill_diagonal(generator, -self.rates)
        return Phases(self.chances[0], generator, exits)

    def score(self, nodes: Nodes) -> Score:
        phases = self.phases()
        value, by = score(phases, *nodes)
        by_rate = (by.generator * phases.generator).sum(axis=1) + by.exits * phases.exits
        np.fill_diagonal(by.generator, by.exits)
        return value, by_rate, np.vstack([by.alpha, self.rates[:, None] * by.generator])

    def neighbours(self, nodes: Nodes, random: np.random.Generator) -> Iterator[Candidate]:
        """One jump is opened, which may close a loop."""
        order = len(self.rates)
        for _ in range(2 * order):
            chances = self.chances.copy()
            chances[1 + random.integers(order), random.integers(order)] += random.uniform(0.1, 1)
            rates = self.rates * random.lognormal(0, 0.2, order)
            yield Network(rates, normalised(chances)).loosened(0.003).with_unit_mean()
