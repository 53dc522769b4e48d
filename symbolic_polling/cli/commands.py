"""The commands. Each imports what it needs when it runs, so that `--help` answers at once."""

from contextlib import AbstractContextManager
from typing import Annotated, Any

import typer

from symbolic_polling.cli.arguments import (
    Format,
    FormatOption,
    ModelArgument,
    OutputOption,
    SetOption,
    SymbolOption,
    open_model,
    pairs,
    with_method_options,
)
from symbolic_polling.cli.progress import progress_bar
from symbolic_polling.cli.streams import say
from symbolic_polling.errors import InputError, NoResultError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

_USUAL = ("stability", "visit_frequency", "conservation_law", "mean_waiting_time")
_NOTATION = r"'p=\pi'"
_EXIT_STATUS = {"proved": 0, "refuted": 1, "supported": 3, "undecided": 3}


def _show_version(asked: bool) -> None:
    if asked:
        from symbolic_polling import __version__

        print(f"symbolic-polling {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Exact analysis of polling systems: derive, verify, typeset, export.

    Exit status: 0 done or proved; 1 refuted; 2 bad input, an unstable model or no such result;
    3 supported or undecided; 70 a fault of the toolkit.
    """


def _within_the_limit(options: dict[str, Any]) -> AbstractContextManager[None]:
    """Writing a formula out, in any form, may take as long as finding it."""
    from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits

    return limits(options.get("time_limit", DEFAULT_SECONDS))


def _print_json(data: object) -> None:
    from symbolic_polling.output.as_json import dumps

    print(dumps(data))


@app.command()
def example(name: Annotated[str | None, typer.Argument(help="The example to print.")] = None) -> None:
    """List the shipped models, or print one."""
    from symbolic_polling import examples

    if name:
        print(examples.text(name), end="")
    else:
        print("\n".join(f"{key:18}{title}" for key, title in examples.titles().items()))


@app.command()
@with_method_options()
def derive(
    options: dict[str, Any],
    model: ModelArgument,
    quantities: Annotated[
        list[str] | None,
        typer.Argument(metavar="[QUANTITY]...", help=f"By default, those that apply of: {', '.join(_USUAL)}."),
    ] = None,
    form: FormatOption = Format.text,
    settings: SetOption = None,
    symbols: SymbolOption = None,
    width: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="With --format latex: the column's width, such as 229pt.")
    ] = None,
) -> None:
    """Derive quantities of a model, or formulas of them such as '(1 - rho)*mean_waiting_time'."""
    from symbolic_polling.output.as_json import result_json
    from symbolic_polling.output.latex import latex_of_several
    from symbolic_polling.output.terminal import model_summary
    from symbolic_polling.quantities.derive import by_name

    if width is not None and form is not Format.latex:
        raise InputError("--width fits LaTeX to a column. Add --format latex.")
    latex_of_several([], None, width)  # a bad width is told before the work
    system = open_model(model, settings)
    results, left_out = {}, []
    has_law = options.get("method", "exact").lower() in ("exact", "float")
    for name in quantities or [usual for usual in _USUAL if has_law or usual != "conservation_law"]:
        try:
            with progress_bar():
                results[name] = by_name(name, system, options)
        except NoResultError as error:
            if quantities or (name == _USUAL[-1] and len(results) == 1):  # stability alone is no answer
                raise
            left_out.append(error)
    with _within_the_limit(options):
        if form is Format.json:
            _print_json({name: result_json(result) for name, result in results.items()})
        elif form is Format.latex:
            print(latex_of_several(list(results.values()), pairs("--symbol", symbols, _NOTATION), width))
        else:
            print("\n\n".join([model_summary(system), *map(repr, results.values())]))
    for reason in left_out:
        say(f"\nleft out: {reason}")


@app.command()
@with_method_options()
def verify(
    options: dict[str, Any],
    model: ModelArgument,
    claim: Annotated[str, typer.Argument(help="Such as 'mean_waiting_time[1] = lambda*b2/(2*(1 - rho)) + r/2'.")],
    let: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=FORMULA", help="Define a name, as in 'D = sum(s_i, i)'. Repeatable."),
    ] = None,
    form: FormatOption = Format.text,
    settings: SetOption = None,
) -> None:
    """Prove or refute an equation or a bound, plain or in LaTeX."""
    from symbolic_polling.output.as_json import verdict_json
    from symbolic_polling.output.latex import latex
    from symbolic_polling.verification.text_claims import verify_text

    with progress_bar():
        verdict = verify_text(open_model(model, settings), claim, pairs("--let", let, "'D = sum(s_i, i)'"), options)
    if form is Format.json:
        _print_json(verdict_json(verdict))
    else:
        print(latex(verdict) if form is Format.latex else verdict)
    raise typer.Exit(_EXIT_STATUS[verdict.verdict])


@app.command()
def papers(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PAPER | FILE.tex | FILE.py]...",
            help="Shipped papers (all by default), a manuscript, or your own claims.",
        ),
    ] = None,
    form: FormatOption = Format.text,
) -> None:
    """Check papers claim by claim. Exits with 1 if a verdict is not the recorded one."""
    from symbolic_polling.output.as_json import finding_json
    from symbolic_polling.output.documents.papers import papers_document
    from symbolic_polling.output.terminal import findings_table
    from symbolic_polling.verification.sources import SHIPPED, check_papers

    with progress_bar():
        findings = check_papers(names or SHIPPED)
    every = [finding for listed in findings.values() for finding in listed]
    if form is Format.json:
        _print_json([finding_json(finding) for finding in every])
    elif form is Format.latex:
        print(papers_document(findings), end="")
    else:
        print("\n\n".join(findings_table(paper, listed) for paper, listed in findings.items()))
    raise typer.Exit(0 if all(finding.as_recorded for finding in every) else 1)


@app.command()
@with_method_options()
def report(
    options: dict[str, Any],
    model: ModelArgument,
    output: OutputOption,
    quantities: Annotated[
        list[str] | None, typer.Argument(metavar="[QUANTITY]...", help="By default, the main means.")
    ] = None,
    settings: SetOption = None,
    symbols: SymbolOption = None,
) -> None:
    """Write a complete document on a model: .tex or .pdf."""
    from symbolic_polling.output.documents.report import report as write_report

    notation = pairs("--symbol", symbols, _NOTATION)
    with progress_bar():
        write_report(open_model(model, settings), output, quantities or (), symbols=notation, **options)


@app.command()
@with_method_options("method", "time_limit")
def export(
    options: dict[str, Any],
    model: ModelArgument,
    quantity: Annotated[str, typer.Argument(help="A quantity that has a formula.")],
    output: OutputOption,
    settings: SetOption = None,
) -> None:
    """Write a quantity as a function: .py, .c or .m. It needs only NumPy, C99, or Octave or MATLAB."""
    from symbolic_polling.model.base import symbols_of
    from symbolic_polling.output.export import LANGUAGES, write_code
    from symbolic_polling.output.files import checked
    from symbolic_polling.quantities.derive import by_name

    target = checked(output, LANGUAGES)
    system = open_model(model, settings)
    with _within_the_limit(options):
        write_code(by_name(quantity, system, options), target)
    for name, _ in () if system.symbols else list(symbols_of(system).parameters.items())[:1]:
        say(f"The function has no arguments. To make {name} one, add --set {name}={name}.")


@app.command()
@with_method_options()
def sweep(
    options: dict[str, Any],
    model: ModelArgument,
    quantity: Annotated[str, typer.Argument(help="Such as mean_waiting_time, or 'waiting_time_cdf(t)[1]'.")],
    over: Annotated[list[str], typer.Option(metavar="NAME=START:STOP:COUNT", help="What to vary. Once or twice.")],
    output: OutputOption,
    settings: SetOption = None,
) -> None:
    """Vary one or two parameters: .csv, .png, .svg or .pdf. Run again, it goes on where it was interrupted."""
    from symbolic_polling.output.sweeps.running import sweep as run_sweep
    from symbolic_polling.output.sweeps.table import tally_of

    ranges = pairs("--over", over, "r=0.1:2:20")
    if len(ranges) < len(over):
        raise InputError("--over names one parameter twice. Remove one.")
    with progress_bar():
        found = run_sweep(open_model(model, settings, tuple(ranges)), quantity, ranges, output, **options)
    say(f"{output}: {tally_of(found)}")
    for reason in found.note[found.status == "failed"][:1]:
        say(f"the first failure: {reason}")
