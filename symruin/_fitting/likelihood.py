"""The phase-type log-density log(alpha exp(Tx) t) at many points, and its gradient.

Each x is a whole number of short steps and a remainder. The remainder is a uniformised series and
the steps are repeated squares, so only positive numbers are added: repeated rates lose nothing,
and the cost grows with the logarithm of the largest rate. The gradient runs the same steps back.
It holds the E-step of Asmussen, Nerman and Olsson (1996).
"""

import math
from typing import NamedTuple

import numpy as np

_BLOCK = 4096
# Squaring doubles the rounding error, so past this many squares the diagonal is tracked apart.
_STIFF = 18


class Phases(NamedTuple):
    """Initial probabilities, sub-generator and exit rates, in double precision."""

    alpha: np.ndarray
    generator: np.ndarray
    exits: np.ndarray

    @property
    def mean(self) -> float:
        return float(np.linalg.solve(-self.generator.T, self.alpha).sum())


class _Flow:
    """exp(Tx) times a vector, with the slowest decay taken out so that nothing underflows."""

    def __init__(self, generator: np.ndarray, x: np.ndarray, vector: np.ndarray) -> None:
        size = len(generator)
        self.decay = -float(np.linalg.eigvals(generator).real.max())
        self.speed = -float(generator.diagonal().min())
        shifted = (generator + self.decay * np.eye(size)) / self.speed
        self.powers = _powers(shifted + np.eye(size), size + 16)

        steps, remainder = np.divmod(2 * self.speed * x, 1.0)
        series = _poisson(np.append(remainder, 1.0) / 2, len(self.powers))
        self.series, self.step_series = series[:, :-1], series[:, -1]
        levels = math.frexp(steps.max())[1]
        halves = np.floor(steps * 0.5 ** np.arange(levels + 1)[:, None])
        self.bits = halves[:-1] != 2 * halves[1:]

        step = (self.step_series @ self.powers.reshape(-1, size * size)).reshape(size, size)
        self.squares = _squares(step, shifted / 2, levels)
        self.columns = [np.repeat(vector[:, None], len(x), axis=1)]
        for square, bit in zip(self.squares, self.bits, strict=True):
            self.columns.append(np.where(bit, square @ self.columns[-1], self.columns[-1]))

    def rows(self, alpha: np.ndarray) -> np.ndarray:
        """alpha carried over each remainder."""
        return (alpha @ self.powers).T @ self.series


def _powers(matrix: np.ndarray, count: int) -> np.ndarray:
    powers = np.eye(len(matrix))[None]
    while len(powers) < count:
        powers = np.concatenate([powers, powers[: count - len(powers)] @ matrix])
        matrix = matrix @ matrix
    return powers


def _poisson(means: np.ndarray, count: int) -> np.ndarray:
    factors = np.vstack([np.exp(-means), means / np.arange(1, count)[:, None]])
    return np.cumprod(factors, axis=0)


def _squares(step: np.ndarray, exponent: np.ndarray, levels: int) -> list[np.ndarray]:
    """step = exp(exponent), squared 0 to levels - 1 times."""
    squares = [step]
    if levels <= _STIFF:
        for _ in range(levels - 1):
            squares.append(squares[-1] @ squares[-1])
        return squares[:levels]
    terms = _powers(exponent, 20).diagonal(axis1=1, axis2=2)
    excess = (1 / np.cumprod(np.arange(1.0, 20))) @ terms[1:]
    apart = 1 - np.eye(len(step))
    for _ in range(levels - 1):
        last = squares[-1]
        excess = excess * (2 + excess) + (last * last.T * apart).sum(axis=1)
        square = last @ last
        np.fill_diagonal(square, np.where(excess > -0.5, 1 + excess, square.diagonal()))
        squares.append(square)
    return squares


def _log_values(phases: Phases, x: np.ndarray, vector: np.ndarray) -> np.ndarray:
    found = []
    with np.errstate(all="ignore"):
        for block in np.array_split(x, -(-len(x) // _BLOCK)):
            flow = _Flow(phases.generator, block, vector)
            scaled = (flow.rows(phases.alpha) * flow.columns[-1]).sum(axis=0)
            found.append(np.log(scaled) - flow.decay * block)
    return np.concatenate(found)


def log_density(phases: Phases, x: np.ndarray) -> np.ndarray:
    return _log_values(phases, x, phases.exits)


def log_survival(phases: Phases, x: np.ndarray) -> np.ndarray:
    return _log_values(phases, x, np.ones(len(phases.alpha)))


def score(phases: Phases, x: np.ndarray, weights: np.ndarray) -> tuple[float, Phases]:
    """The weighted log-likelihood, and its derivative by each entry of `phases`."""
    alpha, size = phases.alpha, len(phases.alpha)
    flow = _Flow(phases.generator, x, phases.exits)
    rows = flow.rows(alpha)
    scaled = (rows * flow.columns[-1]).sum(axis=0)
    value = float(weights @ (np.log(scaled) - flow.decay * x))

    shares = weights / scaled
    by_column, by_square = rows * shares, np.zeros((size, size))
    for level in reversed(range(len(flow.squares))):
        square, bit = flow.squares[level].T, flow.bits[level]
        by_square = by_square @ square + square @ by_square
        by_square += (by_column * bit) @ flow.columns[level].T
        by_column = np.where(bit, square @ by_column, by_column)

    by_row = flow.series @ (flow.columns[-1] * shares).T
    by_power = alpha[:, None] * by_row[:, None, :] + flow.step_series[:, None, None] * by_square
    back = flow.powers[1].T
    for j in range(len(by_power) - 2, 0, -1):
        by_power[j] += by_power[j + 1] @ back
    by_generator = flow.powers[:-1].reshape(-1, size).T @ by_power[1:].reshape(-1, size)
    by_alpha = np.einsum("jab,jb->a", flow.powers, by_row)
    return value, Phases(by_alpha, by_generator / flow.speed, by_column.sum(axis=1))
