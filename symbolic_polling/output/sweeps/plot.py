"""A sweep as a plot. A user's text is drawn as it is, and never read as mathematics."""

import io
import math
import re
import textwrap
import warnings
from contextlib import suppress
from itertools import groupby, product
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.container import Container
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import excerpt, listing
from symbolic_polling.model.roles import notation_of
from symbolic_polling.notation.names import tex_name
from symbolic_polling.output.sweeps.point import FAILED, INVALID, UNSTABLE
from symbolic_polling.output.sweeps.table import Sweep

_MOST_CURVES, _MOST_MAPS, _MOST_PANELS = 10, 9, 6
_MARKED_UP_TO = 30  # points
_SHADES = {UNSTABLE: ("#f4c7c3", "unstable"), INVALID: ("#dddddd", "not a valid model"), FAILED: ("#fdeeb3", "failed")}
_KINDS = {"estimate": "estimates with 95% intervals", "approximation": "an approximation"}
_DASHES = ((7, 2), (3, 1, 1, 1, 1, 1), (1, 3), (7, 1, 3, 1), (2, 2), (9, 2, 1, 2, 1, 2))
_LINES = ["-", "--", "-.", ":", *((0, dashes) for dashes in _DASHES)]
_MARKERS = "os^vDP<>X*"
_FONTS: Any = {"text.usetex": False, "pdf.fonttype": 42, "svg.fonttype": "none"}  # text in a file stays text
_AS_TEXT: dict[str, Any] = {"parse_math": False}


class _Picture(Figure):
    """A notebook shows a plain Figure only once pyplot has set it up."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=100)


@matplotlib.rc_context({"text.usetex": False})
def figure_of(sweep: Sweep) -> Figure:
    """Draw curves, in a panel for each value of a second parameter unless each has one; or if it has many, maps."""
    figure, curves = _Picture(layout="constrained"), _curves(sweep)
    has_maps = len(sweep.over) == 2 and sweep.status.shape[1] > _MOST_PANELS
    shown = dict(list(curves.items())[: _MOST_MAPS if has_maps else _MOST_CURVES])
    handles = (_draw_maps if has_maps else _draw_curves)(figure, sweep, shown)
    handles += [Patch(color=color, label=words) for status, (color, words) in _SHADES.items() if status in sweep.status]
    if handles:
        legend = figure.legend(handles=handles, loc="outside lower center", ncols=min(3, len(handles)), frameon=False)
        for text, handle in zip(legend.get_texts(), handles, strict=True):
            text.set_parse_math(getattr(handle, "is_mathematics", False))
    remarks = [words for kind, words in _KINDS.items() if kind in sweep.status]
    remarks += ["stability is not proved"] * any("stability is unknown" in note for note in set(sweep.note.flat))
    remarks += [f"the first {len(shown)} of {len(curves)} entries"] * (len(shown) < len(curves))
    title = [*textwrap.wrap(excerpt(sweep._model.title or "", 200), 70), *[f"({'; '.join(remarks)})"] * bool(remarks)]
    if title:
        figure.suptitle("\n".join(title), fontsize=11, **_AS_TEXT)
    return figure


def rendered(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    data = io.BytesIO()
    with warnings.catch_warnings(), matplotlib.rc_context(_FONTS):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(data, format=kind, dpi=dpi)
    return data.getvalue()


def _curves(sweep: Sweep) -> dict[str, int]:
    """Return the row of each curve, by its label. Neighbouring queues with equal values share one."""
    columns, curves = sweep._columns, {}
    is_by_queue = len({column.name for column in columns}) == 1 and "eigenvalues" not in columns[0].name
    rounded = sweep.value.astype(np.float32)
    for _, group in groupby(range(len(columns)), lambda row: (columns[row].name, rounded[row].tobytes())):
        rows = list(group)
        if is_by_queue and len(columns[0].indices) == 1:
            first, last = columns[rows[0]].indices[0], columns[rows[-1]].indices[0]
            names = listing(filter(None, dict.fromkeys(excerpt(sweep._queue_name(columns[r]), 30) for r in rows)), 2)
            numbers = f"queue {first}" if first == last else f"queues {first} to {last}"
            curves[numbers + f" ({names})" * bool(names)] = rows[0]
        else:
            curves[listing((sweep.labels[row] for row in rows), 2)] = rows[0]
    return curves


def _panels(figure: Figure, count: int) -> list[Axes]:
    across = 2 if count == 4 else min(count, 3)
    down = math.ceil(count / across)
    figure.set_size_inches(max(6.8, 3.8 * across), 4.6 if count == 1 else 1.2 + 3 * down)
    return [figure.add_subplot(down, across, place + 1) for place in range(count)]


def _name_axis(axis: Axis, name: str, sweep: Sweep) -> None:
    axis.set_label_text(**_symbol(name, sweep))
    if np.all(sweep.over[name] % 1 == 0):
        axis.set_major_locator(MaxNLocator(integer=True))


def _symbol(name: str, sweep: Sweep, after: str = "") -> dict[str, Any]:
    is_plain = bool(re.fullmatch(r"[A-Za-z]+[0-9]*(_[A-Za-z0-9]+)*", name))
    text = f"${notation_of(sweep._model).get(name) or tex_name(name)}$" if is_plain else excerpt(name)
    return {"label": text + after, "parse_math": is_plain}


def _is_steep(values: Array) -> bool:
    """Near the edge of stability a few values dwarf the rest, which a logarithmic scale still shows."""
    known = values[np.isfinite(values)]
    return bool(known.size and known.min() > 0 and known.max() > 15 * np.median(known))


def _rising(values: Array) -> Array:
    """Return the places of the values in their order, without the masked ones."""
    return np.argsort(values)[: np.count_nonzero(~np.isnan(values))]


def _edges(centres: Array) -> Array:
    return np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])


def _quantity_label(sweep: Sweep) -> dict[str, Any]:
    """Return the notation of the formulas, if matplotlib can set it; and else the quantity's words."""
    with suppress(ValueError):
        if 0 < len(tex := sweep._notation.replace(r"\le ", r"\leq ")) < 150:
            MathTextParser("path").parse(f"${tex}$")
            return {"label": f"${tex}$", "parse_math": True}
    return {"label": excerpt(sweep._quantity).replace("_", " "), **_AS_TEXT}


def _draw_curves(figure: Figure, sweep: Sweep, curves: dict[str, int]) -> list[Artist | Container]:
    (name, across), *second = sweep.over.items()
    order, shape = _rising(across), (len(sweep.value), len(across), -1)
    across, values = across[order], sweep.value.reshape(shape)[:, order]
    errors = None if sweep.error is None else sweep.error.reshape(shape)[:, order]
    has_bars = errors is not None and bool(np.any(errors > 1e-4 * np.abs(values)) or "estimate" in sweep.status)
    levels = [_symbol(other, sweep, f" = {level:g}") for other, own in second for level in own]
    places, is_overlaid = range(values.shape[2]), len(curves) == 1 and bool(levels)
    panels = _panels(figure, 1 if is_overlaid else len(places))
    for panel, own in zip(panels, [places] if is_overlaid else ([place] for place in places), strict=True):
        for number, (place, (label, row)) in enumerate(product(own, curves.items())):
            drawn = panel.errorbar(
                across,
                values[row, :, place],
                errors[row, :, place] if errors is not None and has_bars else None,
                label=levels[place]["label"] if is_overlaid else label,
                linestyle=_LINES[number],
                marker=_MARKERS[number] * (len(across) <= _MARKED_UP_TO),
                markersize=3,
                capsize=2 * has_bars,
            )
            drawn.is_mathematics = is_overlaid and levels[place]["parse_math"]  # type: ignore[attr-defined]
        _shade(panel, _edges(across), sweep.status.reshape(shape[1:])[order][:, list(own)])
        if panel is not panels[0]:
            panel.sharey(panels[0])
        panel.set_yscale("log" if _is_steep(values[list(curves.values())]) else "linear")
        panel.margins(x=0.01)
        panel.grid(alpha=0.3)
        _name_axis(panel.xaxis, name, sweep)
        panel.yaxis.set_label_text(**_quantity_label(sweep))
        if levels and not is_overlaid:
            panel.set_title(fontsize=10, **levels[own[0]])
    is_named = is_overlaid or len(curves) > 1 or next(iter(curves)).startswith("queue ")
    return [*panels[0].containers] if is_named else []


def _shade(panel: Axes, edges: Array, statuses: Array) -> None:
    """Shade the points at which all curves of the panel lack a value, for one reason."""
    first = 0
    for status, run in groupby(row[0] if len(set(row)) == 1 else "" for row in statuses):
        end = first + len(list(run))
        if status in _SHADES:
            panel.axvspan(edges[first], edges[end], color=_SHADES[status][0], linewidth=0, zorder=0)
        first = end


def _draw_maps(figure: Figure, sweep: Sweep, maps: dict[str, int]) -> list[Artist | Container]:
    (name, across), (other, up) = sweep.over.items()
    order = np.ix_(_rising(across), _rising(up))
    corners = _edges(across[_rising(across)]), _edges(up[_rising(up)])
    for panel, (label, row) in zip(_panels(figure, len(maps)), maps.items(), strict=True):
        values = sweep.value[row][order].T
        scale = LogNorm() if _is_steep(values) else Normalize()
        mesh = panel.pcolormesh(*corners, np.ma.masked_invalid(values), norm=scale, rasterized=True)
        figure.colorbar(mesh).set_label(**_quantity_label(sweep))
        for status, (color, _) in _SHADES.items():
            cells = np.ma.masked_equal((status == sweep.status[order].T).astype(int), 0)
            panel.pcolormesh(*corners, cells, cmap=ListedColormap([color]), rasterized=True)
        _name_axis(panel.xaxis, name, sweep)
        _name_axis(panel.yaxis, other, sweep)
        panel.set_title(label if len(maps) > 1 or label.startswith("queue") else "", fontsize=10, **_AS_TEXT)
    return []
