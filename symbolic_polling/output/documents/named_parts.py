"""What the named parts of results mean."""

import re

from symbolic_polling.model.base import Model
from symbolic_polling.model.taxicab import Taxicab

_DERIVED = {  # by the stem of a part's name: without an index, and with one
    "rho": ("the load", "the load of a queue"),
    "lambda": ("", "the rate at which customers come to a queue from outside"),
    "gamma": ("", "the rate of services at a queue"),
    "w": ("", "the mean service that a customer at a queue has still to get, there and later"),
    "s": ("the mean switchover time in a round", ""),
    "s2": ("the second moment of the switchover time in a round", ""),
    "ptilde": ("", "a probability of the routing chain, reversed in time"),
    "sigma": ("the mean time of a move", ""),
    "sigma2": ("the second moment of the time of a move", ""),
    "q": ("", "the share of polls made at a stop"),
    "Delta": ("", "the mean time of a visit and the move into it"),
    "T": ("", "the mean time back from a departure from i to the last one from k"),
    "n": ("", "the mean number served at a stop"),
    "delta2": ("", "the variance of a switchover time"),
    "delta3": ("", "the third cumulant of a switchover time"),
    "u": ("", "the variance that a queue's services and a switchover add to a cycle, for each unit of its mean"),
    "I": ("", "the mean intervisit time"),
    "I2": ("the second moment of the intervisit time",) * 2,
    "I3": ("", "the third moment of the intervisit time"),
    "C": ("the mean cycle time",) * 2,
    "C2": ("the second moment of the cycle time",) * 2,
    "C3": ("the third moment of the cycle time",) * 2,
    "kappa2": ("", "the variance of the time whose arrivals a queue holds at its poll"),
    "kappa3": ("", "the third cumulant of that time"),
    "a": ("", "the arrival rate times the mean busy period of a queue"),
    "a2": ("", "the arrival rate times the second moment of that period"),
    "a3": ("", "the arrival rate times its third moment"),
    "R": ("the mean residual cycle time", ""),
}
_DERIVED_FOR_A_CAB = {
    "rho": ("the share of time that the cab is loaded", ""),
    "lambda": _DERIVED["lambda"],
    "tau": ("the mean time of a loaded trip", "the mean time of a loaded trip from a station"),
    "tautilde": ("the mean time of an empty trip", "the mean time of an empty trip from a station"),
    "tau2": ("the second moment of the time of a loaded trip", ""),
    "tautilde2": ("the second moment of the time of an empty trip", ""),
    "e": ("", "the rate of empty moves out of a station"),
    "T": ("the mean time between two polls", ""),
}


def derived_meaning(name: str, model: Model) -> str:
    """Return what a named part is, or nothing for a mere abbreviation."""
    stem, _, index = name.partition("_")
    return (_DERIVED_FOR_A_CAB if isinstance(model, Taxicab) else _DERIVED).get(re.sub("(hat)+", "", stem), ("", ""))[
        bool(index)
    ]
