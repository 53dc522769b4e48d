"""A worksheet on which an entry of an array is the general member of a family."""

from collections.abc import Iterable, Sequence

import numpy as np
from sympy import Expr, S, Symbol

from symbolic_polling.algebra.sums.separation import Setting
from symbolic_polling.algebra.sums.terms import Index, Member, family_of
from symbolic_polling.algebra.trees import Scalar
from symbolic_polling.algebra.worksheet import ExactWorksheet, Part


class FamilySheet(ExactWorksheet):
    """The entries of an array that is named are all the same formula, in the first of the setting's letters."""

    def __init__(self, setting: Setting, reserved: Iterable[Symbol]) -> None:
        super().__init__({}, ())
        self.setting = setting
        self._in_use = {family_of(x) if isinstance(x, Member) else x.name for x in reserved}

    def name(self, stem: str, value: Scalar, basic: bool = False) -> Scalar:
        if not np.ndim(value):
            return self.define(stem, (), S(value))
        return np.full(len(value), self.define(stem, (Index(self.setting.letters[0]),), S(value[0])))

    def new_symbol(self, stem: str, indices: Sequence[Index]) -> Symbol:
        letters = stem.rstrip("0123456789")
        while ((stem, len(indices)) if indices else stem) in self._in_use:
            stem = stem.replace(letters, letters + "hat", 1)
        self._in_use.add((stem, len(indices)) if indices else stem)
        return Member(stem, *indices) if indices else Symbol(stem)

    def define(self, stem: str, indices: Sequence[Index], formula: Expr) -> Expr:
        """Return what stands for a formula in these indices from here on."""
        if formula.as_coeff_Mul()[1].is_Atom:
            return formula
        if (stem, formula) not in self._named:
            self._named[stem, formula] = self.new_symbol(stem, indices)
            self.parts.append(Part(self._named[stem, formula], formula, basic=True))
        return self._named[stem, formula]
