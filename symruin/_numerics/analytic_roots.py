"""Roots of transcendental equations, to any precision."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb, acb_poly, arb

from .._algebra.balls import BallField
from .._algebra.names import Values, arguments, substitute, unmask
from .._algebra.polynomials import factored_expr, polynomial
from .._algebra.precision import current_bits, working
from .._algebra.roots import Family
from .._algebra.spectrum import left_spectrum
from .._errors import AccuracyError, UndefinedError
from ..symbols import s

_SEARCH_BITS = 64
_CLOSEST_BITS = 8_000
Sample = Callable[[acb], tuple[acb, acb]]


def _with_slope(expr: sp.Expr, bits: int) -> Sample:
    """A function's value, and its derivative to half the precision, from the side nearer 0."""
    with working(bits):
        function = BallField().compile(expr, s)

    def sample(point: acb) -> tuple[acb, acb]:
        with working(bits):
            value = function(+point)
            step = (point.real * arb(2) ** (-bits // 2)).mid()
            return value, ((value - function(point - step)) / step).mid()

    return sample


def _polished(sample: Sample, start: acb, bits: int) -> acb:
    """Newton's method from close by, until the step is within the function's own error."""
    point = start.mid()
    for _ in range(30 + bits.bit_length()):
        value, slope = sample(point)
        step = value / slope.mid()
        if value.contains(0) or abs(step) < abs(point) * arb(2) ** (2 - current_bits()):
            radius = arb(0, (2 * abs(step)).upper())
            return point + (acb(radius) if point.imag.is_zero() else acb(radius, radius))
        point = (point - (step.real if point.imag.is_zero() else step)).mid()
    raise _not_found()


def _not_found() -> AccuracyError:
    return AccuracyError(
        "The roots of Lundberg's equation could not be told apart; two may coincide. Move the "
        "premium slightly, or approximate the general law with fit_phase_type."
    )


class HalfPlaneRoots(Family):
    """The roots of bottom(s) = top(s) * factor(s) in Re s > 0.

    There |top * factor| < |bottom| on the boundary, so by Rouché's theorem they are as many as
    the roots of `bottom`, which all lie there. Finding that many distinct ones therefore shows
    that none is missing. If s = 0 is a root, `zero` says whether it is "counted" among them or
    is an "extra" one; it is never returned.
    """

    def __init__(
        self, bottom: tuple[sp.Expr, ...], top: tuple[sp.Expr, ...], factor: sp.Expr, zero: str
    ) -> None:
        held = frozenset().union(*map(arguments, (*bottom, *top, factor))) - {"s"}
        super().__init__((bottom, top, factor, zero), held)
        self.bottom, self.top, self.factor, self.zero = bottom, top, factor, zero
        self.count = len(bottom) - 1 - (zero == "counted")

    def __reduce__(self) -> tuple[Any, ...]:
        return HalfPlaneRoots, (self.bottom, self.top, self.factor, self.zero)

    @cached_property
    def function(self) -> sp.Expr:
        bottom, top = (factored_expr(polynomial(c)) for c in (self.bottom, self.top))
        return bottom - top * self.factor

    def substitute(self, values: Values) -> Family:
        bottom, top = (
            tuple(substitute(unmask(c), values) for c in poly) for poly in (self.bottom, self.top)
        )
        return HalfPlaneRoots(bottom, top, substitute(self.factor, values), self.zero)

    def _solve(self, known: list[acb] | None) -> list[acb]:
        if not self.count:
            return []
        bits = current_bits()
        starts, extra = self._located
        with working(bits + extra):
            sample = _Equation(self, bits + self._spare_bits).sample
            if known:
                starts = [z.mid() for z in known]
            found = {i: _polished(sample, z, bits) for i, z in enumerate(starts) if z.imag >= 0}
            for i, z in enumerate(starts):
                if i not in found:
                    mirror = min(found, key=lambda j: abs(starts[j].conjugate() - z).mid())
                    found[i] = found[mirror].conjugate(exact=True)
            roots = [found[i] for i in range(len(starts))]
            apart = all(not a.overlaps(b) for i, a in enumerate(roots) for b in roots[:i])
            if not apart or not all(z.real > 0 for z in roots):
                raise _not_found()
        return roots

    _spare_bits = 0

    @cached_property
    def _located(self) -> tuple[list[acb], int]:
        """Every root to a small part of its distance from the others, and the bits that takes."""
        with working(2 * _SEARCH_BITS):
            extra = _Equation(self, _SEARCH_BITS).crowding()
        if extra > _CLOSEST_BITS:
            raise AccuracyError(
                "Ruin is too unlikely here for the roots of Lundberg's equation to be told from "
                "its poles. Use a smaller premium or a smaller delta."
            )
        for bits in (_SEARCH_BITS, 3 * _SEARCH_BITS, 8 * _SEARCH_BITS):
            with working(bits + extra + _SEARCH_BITS):
                try:
                    roots = _Equation(self, bits).follow()
                except _TooNoisy:
                    continue
                self._spare_bits = bits - _SEARCH_BITS
                gaps = _gaps(roots)
                pairs = zip(roots, gaps, strict=True)
                return [acb(z.real) if abs(z.imag) < gap / 1000 else z for z, gap in pairs], extra
        raise _not_found()


class _TooNoisy(Exception):
    pass


def _gaps(roots: list[acb]) -> list[arb]:
    """Each root's distance from the nearest other one, or from the axis."""
    return [
        min([z.real.mid(), *(abs(z - other).mid() for other in roots if other is not z)])
        for z in roots
    ]


class _Equation:
    """bottom(s) - z * top(s) * factor(s). As z grows from 0 to 1 its roots leave bottom's."""

    def __init__(self, family: HalfPlaneRoots, bits: int) -> None:
        field = BallField()
        degree = len(family.bottom) - 1
        mirrored = polynomial([c * (-1) ** (degree - k) for k, c in enumerate(family.bottom)])
        self.poles = [(field.rate(rate), times) for rate, times in left_spectrum(mirrored, "a")]
        self.top = acb_poly([field(c / family.bottom[0]) for c in reversed(family.top)])
        self.top_slope = self.top.derivative()
        self.factor, self.zero = _with_slope(family.factor, bits), family.zero

    def sample(self, point: acb, z: acb | int = 1) -> tuple[acb, acb]:
        bottom, bottom_slope = acb(1), acb(0)
        for pole, times in self.poles:
            lower = bottom * (point - pole) ** (times - 1)
            bottom_slope = bottom_slope * (point - pole) ** times + times * lower
            bottom = lower * (point - pole)
        (factor, factor_slope), top = self.factor(point), self.top(point)
        slope = bottom_slope - z * (self.top_slope(point) * factor + top * factor_slope)
        return bottom - z * top * factor, slope

    @cached_property
    def pulls(self) -> list[acb]:
        """Near a pole of order k the roots are at pole + (z * pull) ** (1 / k)."""
        pulls = []
        for pole, _ in self.poles:
            others = ((pole - other) ** k for other, k in self.poles if other is not pole)
            pull = self.top(pole) * self.factor(pole.mid())[0] / math.prod(others, start=acb(1))
            pulls.append(pull.mid() if not pull.contains(0) else acb(abs(pull).upper() + 1e-300))
        return pulls

    def crowding(self) -> int:
        sizes = zip(self.poles, self.pulls, strict=True)
        logs = (abs(pole).log() - abs(pull).log() / times for (pole, times), pull in sizes)
        return max(0, *(int(min(float(value), 1e9) / math.log(2)) for value in logs))

    def follow(self) -> list[acb]:
        room = _gaps([pole for pole, _ in self.poles])
        sizes = list(zip(self.poles, self.pulls, room, strict=True))
        distance = max(0.02, *(float(abs(p).log() - k * (r / 5).log()) for (_, k), p, r in sizes))
        roots = [
            (pole + (_on_path(distance) * pull).root(k) * (acb(2 * j) / k).exp_pi_i()).mid()
            for (pole, k), pull, _ in sizes
            for j in range(k)
        ]
        step = distance
        for _ in range(80):
            target = max(distance - step, 0.02) if distance > 0.02 else 0.02
            moved = self.converge(roots, _on_path(target), 10, 1e-2, False)
            if moved is None:
                step = min(step, distance) / 3
                continue
            roots, distance, step = moved, target, 2 * step
            if distance <= 0.02:
                return self.finish(roots)
        raise _not_found()

    def finish(self, roots: list[acb]) -> list[acb]:
        if self.zero == "counted":
            roots = sorted(roots, key=lambda z: abs(z).mid())[1:]
        final = self.converge(roots, acb(1), 400, 1e-6, bool(self.zero))
        if final is None:
            raise _not_found()
        return final

    def converge(
        self, roots: list[acb], z: acb, tries: int, tolerance: float, deflate: bool
    ) -> list[acb] | None:
        """Aberth's simultaneous iteration, kept inside the half-plane."""
        roots, settled = list(roots), [False] * len(roots)
        for _ in range(tries):
            for i, point in enumerate(roots):
                if settled[i]:
                    continue
                value, slope = self.sample(point, z)
                others = [other for j, other in enumerate(roots) if j != i]
                gap = min([point.real.mid(), *(abs(point - other).mid() for other in others)])
                if not value.is_finite() or value.rad() > tolerance * gap * abs(slope.mid()):
                    if z == 1:
                        raise _TooNoisy
                    return None
                repulsion = sum((1 / (point - other) for other in others), acb(deflate) / point)
                step = (value.mid() / (slope.mid() - value.mid() * repulsion)).mid()
                settled[i] = bool(abs(step) < tolerance * gap and abs(value / slope) < gap / 8)
                if not (point - step).real > point.real / 8:
                    step *= point.real * 0.875 / step.real
                roots[i] = (point - step).mid()
                if not step.is_finite():
                    return None
            if all(settled):
                return roots
        return None


def _on_path(distance: float) -> acb:
    """A path to z = 1 inside the unit disc. It avoids the real line, where roots collide."""
    return acb(-distance, min(distance, 1) / 2).exp().mid()


class ConvexRoot(Family):
    """The positive root of product(s) = 1, where log(product) is convex and starts below 0.

    The product is finite on (0, limit).
    """

    def __init__(self, product: sp.Expr, limit: sp.Expr, scale: sp.Expr) -> None:
        held = frozenset().union(*map(arguments, (product, limit, scale))) - {"s"}
        super().__init__((product, limit, scale), held)
        self.product, self.limit, self.scale = product, limit, scale

    def __reduce__(self) -> tuple[Any, ...]:
        return ConvexRoot, (self.product, self.limit, self.scale)

    @cached_property
    def function(self) -> sp.Expr:
        return self.product - 1

    def substitute(self, values: Values) -> Family:
        return ConvexRoot(*(substitute(e, values) for e in (self.product, self.limit, self.scale)))

    def _solve(self, known: list[acb] | None) -> list[acb]:
        bits = current_bits()
        with working(bits + _SEARCH_BITS):
            sample = _with_slope(sp.log(self.product, evaluate=False), current_bits())
            return [_polished(sample, known[0] if known else self._approach(sample), bits)]

    def _approach(self, sample: Sample) -> acb:
        """Newton's method descends to the root of a convex function from any point beyond it."""
        point = self._beyond(sample)
        for _ in range(600):
            value, slope = sample(point)
            step = (value.real / slope.real).mid()
            if abs(value) < 1e-9 and abs(step) < 1e-9 * point.real:
                return point
            point = acb((point.real - step).mid())
        raise _not_found()

    def _beyond(self, sample: Sample) -> acb:
        field = BallField()
        bounded = self.limit is not sp.oo
        for k in range(1, 90 if bounded else 40):
            point = (
                field(self.limit) * (1 - arb(2) ** -k) if bounded else 2**k / field(4 * self.scale)
            )
            point = acb(point.real.mid())
            if sample(point)[0].real > 0:
                return point
        cause = (
            f"the claims' generating function ends at {self.limit}, before Lundberg's equation "
            "is met"
            if bounded
            else "the premium covers every claim, or all but a vanishing share"
        )
        raise UndefinedError(
            f"There is no adjustment coefficient: {cause}. Use ruin_probability or simulate, "
            "which do not need one."
        )
