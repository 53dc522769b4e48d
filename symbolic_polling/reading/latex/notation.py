"""The notation of papers: names of several letters, means and other references, sums, derivatives and limits."""

from collections.abc import Sequence
from dataclasses import replace

from sympy import S

from symbolic_polling.reading import tree
from symbolic_polling.reading.latex.formulas import CLOSERS, FormulaParser, moment_order
from symbolic_polling.reading.latex.tokens import Token
from symbolic_polling.reading.latex.vocabulary import Notation, Vocabulary, patterns_of
from symbolic_polling.reading.tree import Comparison, Membership, Name, Node

Test = Comparison | Membership
_COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_LONGEST_RUN = 12


class NotationParser(FormulaParser):
    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        super().__init__(text)
        self.vocabulary = vocabulary
        self.outer: list[str] = []  # the indices that have a value here: free ones, and those of the sums around
        self.doubtful: set[str] = set()  # letters that a sum takes as its own because nothing else does

    def atom(self) -> Node:
        token = self.token
        if token.kind in ("letter", "word") and (name := self._run()):
            return name
        if reference := self._by_notation():
            return reference
        if token.is_sign(r"\sum", r"\prod"):
            return self.nested(self._loop, token.start)
        if token.is_sign(r"\lim"):
            return self.nested(self._limit, token.start)
        if token.is_sign(r"\partial") or (token.kind == "frac" and self._is_derivative(token)):
            return self.nested(self._derivative, token.start)
        return super().atom()

    def name(self) -> Node:
        token, vocabulary = self.token, self.vocabulary
        if name := vocabulary.reference_to(token.text + self._subscript_text(1)):
            self.place += 1 + (self.ahead(1).kind == "_")
            return self._reference(name)
        if token.kind == "word" and (name := vocabulary.reference_to(token.text)):
            self.take()
            return self._reference(name)
        is_euler = token.text == "e" and self.ahead(1).kind == "^" and (token.is_upright or "e" not in vocabulary.names)
        if is_euler and not moment_order(self.ahead(1)):
            self.take()
            return tree.Call("exp", (self.inside(self.take()),))
        if constant := self.constant(token):
            self.take()
            return constant
        if token.text == "E" and (token.is_upright or "E" not in vocabulary.names) and self._means_a_mean:
            return self._unknown_mean()
        digits = self.ahead(1)
        if (
            digits.kind == "number"
            and not digits.gap
            and vocabulary.has(token.text + digits.text, self.ahead(2).kind == "_")
        ):
            return self.scripted(self.take().text + self.take().text)
        return super().name()

    def _subscript_text(self, steps: int) -> str:
        token = self.ahead(steps)
        return f"_{''.join(item.text for item in token.items)}" if token.kind == "_" else ""

    @property
    def _means_a_mean(self) -> bool:
        """In a model no mean has a notation, and E is a symbol like any other."""
        return bool(self.vocabulary.notations) and (self.ahead(1).kind == "letter" or self.ahead(1).is_sign(*CLOSERS))

    def _unknown_mean(self) -> Node:
        """Read EY as one name, so that the error says which."""
        self.take()
        name = self.bracketed(self._mean_of) if self.token.is_sign(*CLOSERS) else self._mean_of()
        self._refuse_a_power()
        return name

    def _mean_of(self) -> Name:
        if self.token.kind != "letter":
            self.refuse()
        return self.scripted(f"E{self.take().text}")

    def _refuse_a_power(self) -> None:
        if self.token.kind == "^" and not self.ahead(-1).is_sign(*CLOSERS.values()):
            self.fail("this may be the mean of a power, or the power of a mean. For the second, use brackets.")

    def _run(self) -> Name | None:
        """Read the longest run of letters that spells a defined name. That of a mean may be in brackets."""
        is_bracketed = self.token.text == "E" and self.ahead(1).is_sign(*CLOSERS)
        letters = [self.token]
        while len(letters) < _LONGEST_RUN and self.ahead(len(letters) + is_bracketed).kind in ("letter", "word"):
            letters.append(self.ahead(len(letters) + is_bracketed))
        for count in range(len(letters), 1, -1):
            if (stem := "".join(letter.text for letter in letters[:count])) in self.vocabulary.runs:
                closer = CLOSERS[self.ahead(1).text] if is_bracketed else ""
                start, self.place = self.place, self.place + count + is_bracketed
                name = self.scripted(stem)
                if closer:
                    self.expect(closer)
                if self._is_defined(name):
                    if stem.startswith("E") and stem[1:2].isupper():
                        self._refuse_a_power()
                    return name
                self.place = start
        return None

    def _is_defined(self, name: Name) -> bool:
        stems = [name.text] if name.subscripts else [stem for stem, _ in tree.splits(name.text)]
        return name.text in self.vocabulary.names or any(self.vocabulary.has(stem, True) for stem in stems)

    def _reference(self, name: str) -> Node:
        """Read what follows the word for a reference, as plain text has it or as a subscript."""
        indices = list(self.indices(self.take())) if self.token.kind == "_" else []
        is_function = self.token.is_sign("(") and name in self.vocabulary.functions
        arguments, part = self.arguments() if is_function else (), ""
        if self.token.is_sign(".") and self.ahead(1).kind == "word":
            self.take()
            part = self.take().text
        while self.token.is_sign("[") and not self.token.gap:
            indices += self.bracketed(lambda: self.separated(self.index))
        if self.token.kind == "_" and not indices:
            indices = list(self.indices(self.take()))
        return tree.Reference(name, arguments, part, tuple(indices))

    def _by_notation(self) -> Node | None:
        """Read the reference whose template matches the most; of two, the one that lacks no index."""
        start, best = self.place, None
        for notation in self.vocabulary.notations:
            for pattern in patterns_of(notation.template):
                if self._may_start(pattern) and (holes := self._matched(pattern)) is not None:
                    rank = self.place, "#" in holes or "#" not in notation.template, len(pattern)
                    best = (rank, notation, holes) if best is None or rank > best[0] else best
                self.place = start
        if best is None:
            return None
        (self.place, *_), notation, holes = best
        if patterns_of(notation.template)[0][0].text == "E":
            self._refuse_a_power()
        return self._filled(notation, holes)

    def _may_start(self, pattern: Sequence[Token]) -> bool:
        """A name of the user's comes first. An upright letter is never one."""
        token = self.token
        if token.text != pattern[0].text or token.kind != pattern[0].kind:
            return False
        return token.is_upright or not self.vocabulary.has(token.text, self.ahead(1).kind == "_")

    def _matched(self, pattern: Sequence[Token]) -> dict[str, Token] | None:
        """Pass the tokens that match, and return what stands for each hole."""
        holes: dict[str, Token] = {}
        for wanted, following in zip(pattern, [*pattern[1:], None], strict=True):
            hole = wanted.items[0].text if len(wanted.items) == 1 else wanted.text
            if hole in ("#", "@") and wanted.items:
                if self.token.kind == wanted.kind:
                    holes[hole] = self.take()
                elif hole == "@":
                    return None
            elif hole in ("#", "@"):
                assert following
                found = Token("group", "", self.token.start, self._up_to(following))
                if not found.items or _spelling(holes.setdefault(hole, found).items) != _spelling(found.items):
                    return None
            elif _spelling([wanted]) != _spelling([self.take()]):
                return None
        return holes

    def _up_to(self, wanted: Token) -> tuple[Token, ...]:
        start, depth = self.place, 0
        while self.token.kind != "end" and (depth or _spelling([self.token]) != _spelling([wanted])):
            depth += self.token.is_sign(*CLOSERS) - self.take().is_sign(*CLOSERS.values())
        return tuple(self.tokens[start : self.place])

    def _filled(self, notation: Notation, holes: dict[str, Token]) -> Node:
        indices = self.indices(holes["#"]) if "#" in holes else ()
        given = holes.get("@")
        arguments = self.within(given.items, lambda: self.separated(self.sum), given.start) if given else ()
        return tree.Reference(notation.name, arguments, notation.part, indices)

    def _loop(self) -> Node:
        """A sum reaches to the next + or - outside brackets."""
        operator = self.take().text[1:]
        if self.token.kind != "_":
            self.fail(f"say what it runs over, as in \\{operator}_{{i=1}}^{{N}} or \\{operator}_i.")
        below, above = self.take(), self.take() if self.token.kind == "^" else None
        letters, tests = self.within(below.items, self.ranges, below.start)
        starts = {
            x.left.text: x
            for x in tests
            if isinstance(x, Comparison) and x.relation == "=" and isinstance(x.left, Name)
        }
        letters = self._own(letters, set(starts), tests, below)
        last = self.within(above.items, self.index, above.start) if above else None
        if starts and last is None:
            self.fail_at(below.start, "the sum has a start and no end. Add one, as in ^{N}.")
        self.outer += letters
        term = self.product()
        del self.outer[-len(letters) :]
        return _nested_loops(operator, term, letters, tests, starts, last)

    def _own(self, letters: list[str], started: set[str], tests: list[Test], below: Token) -> list[str]:
        """Return the letters that a sum runs over. In h < k that is both, unless one has a value from outside."""
        compared = {x for test in tests if isinstance(test, Comparison) for x in tree.free_letters(test)} - started
        own = [x for x in letters if x not in compared or x not in self.outer]
        if started:
            own = [x for x in own if x not in compared]
        if len(compared.intersection(own)) > 1:
            self.doubtful |= compared.intersection(own)
        if not own:
            self.fail_at(below.start, "the sum has no index of its own. Give it a letter that is not in use.")
        return own

    def ranges(self) -> tuple[list[str], list[Test]]:
        """Read what stands under a sum, or after a formula: the letters that it names, and the tests of them."""
        letters: list[str] = []
        tests: list[Test] = []
        waiting: list[Node] = []
        while True:
            while self.token.kind == "letter" == self.ahead(1).kind:
                waiting.append(Name(self.take().text))
            waiting.append(self.index())
            letters += [x.text for x in waiting if isinstance(x, Name)]
            if not self.token.is_sign(",") and self.token.kind != "end":
                tests += self._tests(waiting, letters)
                waiting = []
            if not self.takes(","):
                break
        if not all(isinstance(x, Name) and len(x.text) == 1 for x in waiting):
            self.fail("this is no range of indices. Write one as in i=1, j \\neq i, h<k or k \\in G.")
        return [letter for letter in dict.fromkeys(letters) if len(letter) == 1 and letter != "N"], tests

    def _tests(self, lefts: list[Node], letters: list[str]) -> list[Test]:
        if self.takes(r"\in"):
            sets = [self._set()]
            while self.token.is_sign(",") and self.ahead(1).text[:1].isupper() or self.token.is_sign(r"\cup"):
                self.take()
                sets.append(self._set())
            return [Membership(self._letter(left), tuple(sets)) for left in lefts]
        if not self.token.is_sign(*_COMPARISONS):
            self.refuse()
        tests: list[Test] = []
        while self.token.is_sign(*_COMPARISONS):
            relation, rights = self.take().text, [self.index()]
            if (
                relation == "="
                and self.token.is_sign(",")
                and (self.ahead(1).kind == "number" or self.ahead(1).text == "...")
            ):
                values = self._values(rights[0])
                return [Membership(self._letter(left), (values,)) for left in lefts]
            while not isinstance(lefts[0], Name) and self.token.is_sign(",") and self.ahead(1).kind == "letter":
                self.take()
                rights.append(self.index())
            tests += [Comparison(left, relation, right) for left in lefts for right in rights]
            letters += [x.text for x in rights if isinstance(x, Name) and relation != "="]
            lefts = rights
        return tests

    def _letter(self, node: Node) -> Name:
        return node if isinstance(node, Name) else self.fail("an index must come before this, which is one letter.")

    def _set(self) -> Node:
        if self.token.is_sign(r"\{"):
            return self.bracketed(lambda: self._values(self.index()))
        return Name(self.take().text) if self.token.kind in ("letter", "word") else self.refuse()

    def _values(self, first: Node) -> Node:
        """Read the rest of `1, 2, 3` or of `1, ..., N`."""
        values = [first]
        while self.token.is_sign(",") and self.ahead(1).kind == "number":
            self.take()
            values.append(self.index())
        if not (self.token.is_sign("...") or self.ahead(1).is_sign("...")):
            return tree.Listing(tuple(values))
        numbers = [x.value for x in values if isinstance(x, tree.Value)]
        if len(values) > 1 and numbers != [numbers[0] + step for step in range(len(values))]:
            self.fail("the dots are read only after numbers that rise by 1.")
        self.takes(",")
        self.take()
        self.takes(",")
        return tree.Span(first, self.index())

    def _limit(self) -> Node:
        self.take()
        if self.token.kind != "_":
            self.fail("say what tends to what, as in \\lim_{x \\to 0}.")
        below = self.take()
        variable, value = self.within(below.items, self._approach, below.start)
        return tree.Limit(self._reach("limit"), variable, value)

    def _approach(self) -> tuple[Name, Node]:
        variable = self._variable()
        self.expect(r"\to")
        return variable, self.sum()

    def _variable(self) -> Name:
        return self.scripted(self.take().text) if self.token.kind in ("letter", "word") else self.refuse()

    def _reach(self, what: str) -> Node:
        if not self.starts_a_factor:
            self.fail(f"the {what} is of nothing. Put a formula after it.")
        return self.product()

    def _is_derivative(self, fraction: Token) -> bool:
        above, below = (part.items[:1] for part in fraction.items)
        if not (above and below) or above[0].text != below[0].text or len(fraction.items[1].items) < 2:
            return False
        return above[0].text == r"\partial" or (above[0].text == "d" and (above[0].is_upright or self._has_no_d))

    @property
    def _has_no_d(self) -> bool:
        return bool(self.vocabulary.notations) and not any(self.vocabulary.has("d", x) for x in (False, True))

    def _derivative(self) -> Node:
        token = self.take()
        if token.kind != "frac":
            below = self.take() if self.token.kind == "_" else self.refuse()
            return tree.Derivative(self._reach("derivative"), self.within(below.items, self._variable, below.start))
        above, below = token.items
        variables = self.within(below.items, self._differentials, below.start)
        order, term = self.within(above.items, self._differentiated, above.start)
        if order != len(variables):
            self.fail_at(token.start, "the orders above and below the line differ. Correct one.")
        term = term or self._reach("derivative")
        for variable in variables:
            term = tree.Derivative(term, variable)
        return term

    def _order(self) -> int:
        if self.token.kind != "^":
            return 1
        order = "".join(item.text for item in self.token.items)
        if not (order.isdigit() and len(order) == 1):
            self.fail("the order of a derivative is one digit.")
        self.take()
        return int(order)

    def _differentials(self) -> list[Name]:
        mark, variables = self.token.text, []
        while self.token.text == mark and self.take():
            variables += [self._variable()] * self._order()
        return variables

    def _differentiated(self) -> tuple[int, Node | None]:
        self.take()
        return self._order(), self.product() if self.starts_a_factor else None


def _spelling(tokens: Sequence[Token]) -> list[object]:
    """Return what makes tokens the same. All brackets are alike."""
    alike = dict.fromkeys(CLOSERS, "(") | dict.fromkeys(CLOSERS.values(), ")")
    return [(alike.get(token.text, token.text) or token.kind, _spelling(token.items)) for token in tokens]


def _nested_loops(
    operator: str, term: Node, letters: list[str], tests: list[Test], starts: dict[str, Comparison], last: Node | None
) -> Node:
    """The first letter is the innermost loop. It gets each test that mentions it, written with itself first."""
    tests = [test for test in tests if test not in starts.values()]
    for letter in letters:
        own = [test for test in tests if letter in tree.free_letters(test) or letter == letters[-1]]
        tests = [test for test in tests if test not in own]
        first = starts[letter].right if letter in starts else tree.Value(S.One)
        ends = (first, last) if last else ()
        term = tree.Loop(operator, term, letter, ends, tuple(_about(letter, test) for test in own))
    return term


def _about(letter: str, test: Test) -> Test:
    if isinstance(test, Comparison) and test.right == Name(letter):
        return replace(test, left=test.right, relation=_MIRRORED.get(test.relation, test.relation), right=test.left)
    return test
