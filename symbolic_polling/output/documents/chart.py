"""The mean waits of a model in numbers, drawn against the load."""

from contextlib import suppress

import numpy as np
from matplotlib.ticker import MaxNLocator
from sympy import Rational, Symbol

from symbolic_polling.algebra.budget import limits
from symbolic_polling.algebra.trees import Array
from symbolic_polling.analysis.choice import tour_of
from symbolic_polling.analysis.judgement import judge
from symbolic_polling.analysis.taxicab.tour import CabTour
from symbolic_polling.errors import NoResultError, UnstableError
from symbolic_polling.model.base import Model
from symbolic_polling.model.variants import with_rates_scaled
from symbolic_polling.notation.writers import powers_of_ten
from symbolic_polling.output.documents.drawing import DASHES, Drawing
from symbolic_polling.output.documents.page import figure
from symbolic_polling.output.export import export
from symbolic_polling.quantities.catalogue.means import mean_waiting_time
from symbolic_polling.results.solution import Solution

_SECONDS, _POINTS = 15.0, 30
_WIDTH, _HEIGHT = 270.0, 125.0


def waits_against_load(own: Solution, label: str) -> str:
    """Return the figure. All arrival rates vary in proportion, to 90% of what the system bears or past its own."""
    model, judgement = own.model, judge(own.structure)
    method = {"exact": "float", "approximation": "approximation"}.get(own.kind, "series")
    method = "float" if "floating point" in own.method else method
    tour = tour_of(own.structure)
    if not (load := float(tour.loaded_share if isinstance(tour, CabTour) else tour.traffic.load)) > 0:
        raise NoResultError("no work arrives.")
    edge = 1 / (1 - judgement.headroom)
    scales = max(0.9 * edge, (1 + 3 * edge) / 4 if edge < 1.12 else 0) * np.sin(np.linspace(0.002, np.pi / 2, _POINTS))
    scales = np.sort(np.append(scales, 1.0))
    with limits(_SECONDS):
        waits = _waits(model, scales, method)
    is_known = np.isfinite(waits).all(axis=0)
    if is_known.sum() < _POINTS / 3 or not waits[:, is_known].max() > 0:
        raise NoResultError("too few loads have a value.")
    scales, waits = scales[is_known], waits[:, is_known]
    groups: dict[bytes, list[int]] = {}
    for queue in np.argsort(-waits[:, -1], kind="stable"):
        groups.setdefault(np.round(waits[queue] / waits.max(), 7).tobytes(), []).append(int(queue))
    every = [sorted(group) for group in groups.values()]
    shown = [every[k] for k in np.unique(np.linspace(0, len(every) - 1, len(DASHES)).round().astype(int))]
    curves = {_name(group): waits[group[0]] for group in sorted(shown)}
    caption = "The mean waits against the load, as all arrival rates change in proportion."
    caption += " The dots mark the model." * (1.0 in scales) + " Other queues lie between." * (shown != every)
    caption += {"series": " From the series in the load.", "approximation": " An approximation."}.get(method, "")
    return figure(_chart(scales * load, curves, load, label), caption, "waits")


def _waits(model: Model, scales: Array, method: str) -> Array:
    """Return [queue, scale]."""
    if method == "series":
        scaled = with_rates_scaled(model, Symbol("x"))
        return np.asarray(export(mean_waiting_time(scaled, method=method, tolerance=1e-3))(x=scales))
    waits = np.full((len(model.queues), len(scales)), np.nan)
    for place, scale in enumerate(scales):
        with suppress(UnstableError):
            found = mean_waiting_time(with_rates_scaled(model, Rational(f"{scale:.6g}")), method=method)
            waits[:, place] = np.array(found.value, dtype=float).ravel()
    return waits


def _name(queues: list[int]) -> str:
    numbers = [str(queue + 1) for queue in queues]
    if len(queues) > 2 and queues[-1] - queues[0] == len(queues) - 1:
        return f"queues {numbers[0]}--{numbers[-1]}"
    return f"queue{'s' * (len(queues) > 1)} {', '.join(numbers[:3])}" + r", \dots" * (len(queues) > 3)


def _chart(loads: Array, curves: dict[str, Array], own_load: float, label: str) -> str:
    drawing = Drawing()
    across, up = (
        MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(0, top)
        for top in (loads[-1], max(x.max() for x in curves.values()))
    )

    def at(load: Array | float, wait: Array | float) -> complex:
        return load / across[-1] * _WIDTH + 1j * wait / up[-1] * _HEIGHT  # type: ignore[return-value]

    drawing.line([1j * _HEIGHT, 0, _WIDTH])
    for tick in across:
        drawing.line([at(tick, 0), at(tick, 0) - 3j])
        drawing.text(at(tick, 0) - 6j, f"${powers_of_ten(f'{tick:.6g}')}$", "t")
    for tick in up:
        drawing.line([at(0, tick), at(0, tick) - 3])
        drawing.text(at(0, tick) - 6, f"${powers_of_ten(f'{tick:.6g}')}$", "r")
    drawing.text(_WIDTH + 16, r"load $\rho$", "l")
    drawing.text(1j * (_HEIGHT + 8), f"${label}$", "b")
    for row, ((name, waits), dashes) in enumerate(zip(curves.items(), DASHES, strict=False)):
        drawing.line([at(*point) for point in zip(loads, waits, strict=True)], dashes)
        for wait in waits[loads == own_load]:
            drawing.circle(at(own_load, wait), 3, is_filled=True)
        key = complex(14, _HEIGHT - 6 - 12 * row)
        drawing.line([key, key + 24], dashes)
        drawing.text(key + 29, rf"\strut {name}", "l")
    return drawing.source(-40 - 18j, complex(_WIDTH + 50, _HEIGHT + 20))
