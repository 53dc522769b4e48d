"""Numerical inversion of Laplace transforms and generating functions, with error estimates."""

import math
from collections.abc import Callable
from itertools import accumulate

import numpy as np

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.precision import Numbers
from symbolic_polling.algebra.trees import Array


class LaplaceInversion:
    """Inverts several functions of modulus at most 1 at once; `transform` returns [function, point].

    It sums the Fourier series along a line in the right half-plane, where every such transform exists, with
    Euler's binomial weights (Abate and Whitt's method). One series serves a band of times, from T/`span` to T, for T
    a power of `span`; a narrow band needs fewer terms. The error estimate is the change from fewer terms. At a kink
    the series converges slowly, so unless the functions are `smooth` it looks back twice as far, and triples what
    it finds.
    """

    def __init__(
        self,
        transform: Callable[[Array], Array],
        numbers: Numbers,
        digits: int,
        noise: float,
        smooth: bool,
        span: float,
    ) -> None:
        """`noise` is the relative rounding error of the transform."""
        self._transform, self._numbers, self._noise, self._smooth = transform, numbers, noise, smooth
        self._target = min(10.0**-digits, 1e-11)  # tails are wanted far below the error of the bulk
        self._damping = math.ceil(2.3026 * digits + 2)  # what folds back from later times is below e^-damping
        self._span, self._first_terms = span, math.ceil((8 * digits + 32) * (span / 2) ** 1.5)
        self._values: dict[int, Array] = {}
        self._weights: dict[int, Array] = {}

    def __call__(self, times: Array) -> tuple[Array, Array]:
        """Return the values at positive times, and their errors, as [function, time]."""
        bands = np.ceil(np.log2(self._numbers.size(times)) / math.log2(self._span)).astype(int)
        found: dict[int, tuple[Array, Array]] = {}
        terms = {int(band): self._first_terms for band in bands}
        most = self._first_terms * (8 if self._smooth or len(times) > 10 else 64)  # a curve needs less than a point
        while terms:
            self._evaluate(terms)
            for band, count in list(terms.items()):
                value, change, floor = self._sum(band, times[bands == band])
                found[band] = value, change + floor
                terms[band] = 2 * self._values[band].shape[1]
                if np.all(change <= np.maximum(self._target, floor)) or max(count, terms[band]) > most:
                    del terms[band]
        back = np.argsort(np.argsort(bands, kind="stable"))
        values, errors = (np.hstack([found[band][part] for band in sorted(found)])[:, back] for part in (0, 1))
        return values, errors

    def _nodes(self, band: int, steps: range) -> Array:
        take = self._numbers.take
        return (take(list(steps)) * self._numbers.pi_i + take(self._damping / 2)) / take(self._span**band)

    def _evaluate(self, terms: dict[int, int]) -> None:
        known = {band: self._values[band].shape[1] if band in self._values else 0 for band in terms}
        nodes = {band: self._nodes(band, range(known[band], n)) for band, n in terms.items() if n > known[band]}
        if nodes:
            values = self._transform(np.concatenate(list(nodes.values())))
            ends = np.cumsum([len(some) for some in nodes.values()])
            for band, more in zip(nodes, np.split(values, ends[:-1], axis=1), strict=True):
                self._values[band] = np.hstack([self._values[band], more]) if known[band] else more

    def _filter(self, count: int) -> Array:
        """Return the weight of each term: the chance that a quarter of `count`, plus a binomial, reaches it."""
        if count not in self._weights:
            tosses = count - count // 4 - 1
            ways = accumulate(range(tosses), lambda ways, k: ways * (tosses - k) // (k + 1), initial=1)
            tails = list(accumulate(ways))[::-1]
            whole = [tails[0] // 2, *[tails[0]] * (count // 4 - 1), *tails]
            self._weights[count] = self._numbers.ratios(whole, tails[0])
        return self._weights[count]

    def _sum(self, band: int, times: Array) -> tuple[Array, Array, Array]:
        spend()
        numbers, values = self._numbers, self._values[band]
        count, period = values.shape[1], numbers.take(self._span**band)
        waves = numbers.exp(np.outer(self._nodes(band, range(count)), times))
        shares = (1.0, 0.9, 0.8) if self._smooth else (1.0, 0.87, 0.75, 0.62, 0.5)
        counts = [int(share * count) for share in shares]
        best, *rough = (numbers.real((values[:, :n] * self._filter(n)) @ waves[:n] / period) for n in counts)
        change = np.max([numbers.size(best - other) for other in rough], axis=0) * (1 if self._smooth else 3)
        rounding = self._noise * numbers.size(waves[0]) / self._damping
        return best, change, rounding + math.exp(-self._damping) * np.minimum(1, 2 * numbers.size(best) + change)


def coefficients(
    function: Callable[[Array], Array], wanted: Array, numbers: Numbers, digits: int, noise: float
) -> tuple[Array, Array]:
    """Return the wanted Taylor coefficients of generating functions of probabilities, and their errors.

    Cauchy's integral on a circle of radius r with K points folds back at most r^K, and multiplies rounding
    errors by r^-n. `function` takes 1 - z.
    """
    half = 3 * int(wanted.max()) + 8
    spend(half * (len(wanted) + 100))
    damping = math.ceil(2.3026 * digits + 2)
    logarithms = (numbers.take(list(range(half + 1))) * numbers.pi_i - numbers.take(damping / 2)) / half
    values = function(-numbers.expm1(logarithms))
    values[:, [0, -1]] = values[:, [0, -1]] / 2
    found = numbers.real(values @ numbers.exp(-np.outer(logarithms, numbers.take(wanted.tolist()))) / half)
    rounding = noise * np.exp(damping * wanted / (2 * half))
    return found, np.broadcast_to(rounding + math.exp(-damping), found.shape)
