"""The marked displays of a LaTeX document, as the claims of a paper."""

import re
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from symbolic_polling.errors import InputError, excerpt, located, unknown
from symbolic_polling.model.base import Model
from symbolic_polling.model.decoding import read_text
from symbolic_polling.model.file import load
from symbolic_polling.quantities.vocabulary import read_definitions, vocabulary_of
from symbolic_polling.reading.formulas import not_too_deep, parse_claim
from symbolic_polling.reading.latex.displays import DisplayParser
from symbolic_polling.reading.latex.manuscripts import Manuscript, Mark
from symbolic_polling.reading.latex.vocabulary import Vocabulary
from symbolic_polling.reading.printing import claim_text
from symbolic_polling.reading.tree import Claim, Name, Node
from symbolic_polling.results.names import ModelNames
from symbolic_polling.verification.paper import Paper
from symbolic_polling.verification.text_claims import verify_claim
from symbolic_polling.verification.verdict import WEAKEST_FIRST, Verdict

_WORDS = ("model", "let", "verify")
_SETTING = re.compile(r"\s+(?=[^\W\d]\w*\s*=)")


def read_manuscript(name: str) -> Paper:
    """Every display is read here, so that a fault in one is found before any claim is checked."""
    path, lets = Path(name), list[Mark]()
    paper, model, has_claims = Paper(path.stem), None, False
    for mark in Manuscript(path, read_text, _needs_a_display):
        with located(mark.place):
            if mark.word == "model":
                model = _model(mark.rest, path.parent)
            elif mark.word == "let":
                lets.append(mark)
            elif model is None:
                raise InputError("no model is given before this claim. Add a line such as % polling: model ring.toml.")
        if mark.word == "verify" and model is not None:
            definitions, vocabulary = _definitions(lets, model)
            with located(mark.place):
                claim = parse_claim(mark.display, vocabulary)
                if not claim.statements:
                    raise InputError("the display states nothing. Remove its mark.")
            statement = f"{mark.place}: {'; '.join(claim_text(claim))}"
            record = paper.claim(mark.label or f"line {mark.line}", statement, expect=mark.rest.lower() or "proved")
            record(partial(_checked, mark, model, claim, definitions))
            has_claims = True
    if not has_claims:
        raise InputError("no display is marked. Put the comment % polling: verify before one.")
    return paper


def _needs_a_display(word: str, rest: str) -> bool:
    if word not in _WORDS:
        raise unknown("mark", word, _WORDS)
    if word == "verify" and rest and rest.lower() not in WEAKEST_FIRST:
        raise unknown("verdict", rest, WEAKEST_FIRST)
    return word == "verify" or (word == "let" and not rest)


def _model(line: str, folder: Path) -> Model:
    file, *settings = _SETTING.split(line)
    if not file:
        raise InputError("the model's file is missing. Write it as in % polling: model ring.toml N=3.")
    pairs = (setting.partition("=") for setting in settings)
    return load(folder / file.strip("\"'"), **{name.strip(): value.strip(" ,\"'") for name, _, value in pairs})


def _definitions(lets: Sequence[Mark], model: Model) -> tuple[list[tuple[Name, Node]], Vocabulary]:
    """A definition is a display, or stands in the mark itself. A later one replaces an earlier."""
    vocabulary, found = vocabulary_of(ModelNames([model], model.symbols)), dict[Name, Node]()
    for mark in lets:
        with located(mark.place), not_too_deep():
            if mark.display:
                parser = DisplayParser(mark.display, vocabulary)
                definitions, vocabulary = list(parser.claim("where").definitions), parser.vocabulary
            else:
                name, sign, formula = mark.rest.partition("=")
                if not sign:
                    raise InputError(f"'{excerpt(name)}' is not name = formula. Correct it, or leave the line at let.")
                definitions, vocabulary = read_definitions({name.strip(): formula}, vocabulary)
        found |= definitions
    return list(found.items()), vocabulary


def _checked(mark: Mark, model: Model, claim: Claim, definitions: Sequence[tuple[Name, Node]]) -> Verdict:
    with located(mark.place) if mark.label or " of " in mark.place else nullcontext():  # or else the label says it
        return verify_claim(model, claim, definitions, {})
