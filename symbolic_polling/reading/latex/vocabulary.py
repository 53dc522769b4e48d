"""What a reader of LaTeX must be told: the names in use, and the notation of references."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import NamedTuple

from symbolic_polling.reading.latex.tokens import Token, Tokenizer
from symbolic_polling.reading.tree import splits


class Notation(NamedTuple):
    r"""A template such as `\mathrm{E}W_{#}^{@}`, with `#` for the indices and `@` for the arguments."""

    template: str
    name: str
    part: str = ""


@dataclass(frozen=True)
class Vocabulary:
    names: frozenset[str] = frozenset()  # those that stand for something of the user's
    runs: frozenset[str] = frozenset()  # stems of several letters, which are matched before anything else
    references: Mapping[str, str] = field(default_factory=dict)  # each by the word for it
    functions: frozenset[str] = frozenset()  # the references that take an argument
    notations: tuple[Notation, ...] = ()
    remarks: tuple[str, ...] = ()  # how the sentences start that the toolkit's own displays may end with

    def reference_to(self, word: str) -> str:
        is_taken = word in self.names or word.partition("_")[0] in self.runs
        return "" if is_taken else self.references.get(word) or self.references.get(word.lower(), "")

    def has(self, stem: str, has_subscript: bool) -> bool:
        return stem in _stems(self.names) if has_subscript else stem in self.names

    def is_word(self, letters: str) -> bool:
        """Letters side by side multiply, unless they spell a name and could not be such a product."""
        is_product = all(letter in self.names or letter in _stems(self.names) for letter in letters)
        is_known = letters in self.names or letters in _stems(self.names) or letters in _EVERYDAY
        return len(letters) > 1 and (bool(self.reference_to(letters)) or (is_known and not is_product))

    def defining(self, names: Iterable[str], runs: Iterable[str]) -> "Vocabulary":
        """Return the vocabulary with further names, of which some may be written as several letters."""
        stems = {stem for name in runs for stem in (name, *(stem for stem, _ in splits(name)))}
        stems |= {stem.rstrip("0123456789") for stem in stems}
        return replace(self, names=self.names.union(names), runs=self.runs | stems)


_EVERYDAY = ("rho", "sqrt", "exp", "log", "min", "max", "abs", "sin", "cos", "right_side", "weights")


@lru_cache(maxsize=16)
def _stems(names: frozenset[str]) -> set[str]:
    return {stem for name in names for stem, _ in splits(name)}


@cache
def patterns_of(template: str) -> list[tuple[Token, ...]]:
    """Return a template as tokens. A mean may also be written with brackets: E[W] for EW."""
    tokens = Tokenizer(template, lambda letters: False).tokens()
    is_mean = tokens[0].text == "E" and tokens[1].kind == "letter"
    return [tokens, *[(tokens[0], Token("sign", "[", 0), *tokens[1:], Token("sign", "]", 0))] * is_mean]
