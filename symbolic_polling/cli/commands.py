"""The commands. Each imports what it needs when it runs, so that `--help` answers at once."""

import sys
from typing import Annotated, Any

import typer

from symbolic_polling import examples
from symbolic_polling.cli.arguments import (
    CustomersOption,
    DigitsOption,
    Format,
    FormatOption,
    MethodOption,
    ModelArgument,
    OutputOption,
    PrecisionOption,
    SeedOption,
    SetOption,
    TimeLimitOption,
    ToleranceOption,
    given,
    open_model,
    pairs,
)
from symbolic_polling.cli.progress import progress_bar
from symbolic_polling.errors import NoResultError
from symbolic_polling.progress import listening, report

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

_USUAL = ("stability", "visit_frequency", "conservation_law", "mean_waiting_time")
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
    3 supported or undecided.
    """


def _print_json(data: Any) -> None:
    from symbolic_polling.output.as_json import dumps

    print(dumps(data))


@app.command()
def example(name: Annotated[str | None, typer.Argument(help="The example to print.")] = None) -> None:
    """List the shipped models, or print one."""
    if name:
        print(examples.text(name), end="")
    else:
        print("\n".join(f"{key:18}{title}" for key, title in examples.titles().items()))


@app.command()
def derive(
    model: ModelArgument,
    quantities: Annotated[
        list[str] | None,
        typer.Argument(metavar="[QUANTITY]...", help=f"By default, those that apply of: {', '.join(_USUAL)}."),
    ] = None,
    method: MethodOption = None,
    form: FormatOption = Format.text,
    settings: SetOption = None,
    time_limit: TimeLimitOption = None,
    digits: DigitsOption = None,
    tolerance: ToleranceOption = None,
    seed: SeedOption = None,
    precision: PrecisionOption = None,
    customers: CustomersOption = None,
) -> None:
    """Derive quantities of a model."""
    from symbolic_polling.output.as_json import result_json
    from symbolic_polling.output.latex import latex
    from symbolic_polling.output.terminal import model_summary
    from symbolic_polling.quantities.catalogue import by_name

    system = open_model(model, settings)
    options = given(
        method=method,
        time_limit=time_limit,
        digits=digits,
        tolerance=tolerance,
        seed=seed,
        precision=precision,
        customers=customers,
    )
    results, left_out = {}, []
    has_law = (method or "exact").lower() in ("exact", "float")
    for name in quantities or [usual for usual in _USUAL if has_law or usual != "conservation_law"]:
        try:
            with progress_bar():
                results[name] = by_name(name, system, options)
        except NoResultError as error:
            if quantities or (name == _USUAL[-1] and len(results) == 1):  # stability alone is no answer
                raise
            left_out.append(error)
    if form is Format.json:
        _print_json({name: result_json(result) for name, result in results.items()})
    elif form is Format.latex:
        print("\n".join(map(latex, results.values())))
    else:
        print("\n\n".join([model_summary(system), *map(repr, results.values())]))
    for reason in left_out:
        print(f"\nleft out: {reason}", file=sys.stderr)


@app.command()
def verify(
    model: ModelArgument,
    claim: Annotated[str, typer.Argument(help="Such as 'mean_waiting_time[1] = lambda*b2/(2*(1 - rho)) + r/2'.")],
    let: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=FORMULA", help="Define a name for the claim. Repeatable."),
    ] = None,
    method: MethodOption = None,
    form: FormatOption = Format.text,
    settings: SetOption = None,
    time_limit: TimeLimitOption = None,
    digits: DigitsOption = None,
    tolerance: ToleranceOption = None,
    seed: SeedOption = None,
    precision: PrecisionOption = None,
    customers: CustomersOption = None,
) -> None:
    """Prove or refute a formula for a quantity."""
    from symbolic_polling.output.as_json import verdict_json
    from symbolic_polling.output.latex import latex
    from symbolic_polling.verification.text_claims import verify_text

    options = given(
        method=method,
        time_limit=time_limit,
        digits=digits,
        tolerance=tolerance,
        seed=seed,
        precision=precision,
        customers=customers,
    )
    with progress_bar():
        verdict = verify_text(open_model(model, settings), claim, pairs("--let", let), options)
    if form is Format.json:
        _print_json(verdict_json(verdict))
    else:
        print(latex(verdict) if form is Format.latex else verdict)
    raise typer.Exit(_EXIT_STATUS[verdict.verdict])


@app.command()
def papers(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PAPER | FILE.py]...", help="Shipped papers (all by default), or your own claims."),
    ] = None,
    form: FormatOption = Format.text,
) -> None:
    """Check papers claim by claim. Exits with 1 if a verdict is not the recorded one."""
    from symbolic_polling.output.as_json import finding_json
    from symbolic_polling.output.latex import latex_findings
    from symbolic_polling.output.terminal import findings_table
    from symbolic_polling.verification.paper import SHIPPED, Finding, find_papers, run_claim

    found = [paper for name in names or SHIPPED for paper in find_papers(name)]
    claims = [(paper, claim) for paper in found for claim in paper._claims]
    findings: dict[Any, list[Finding]] = {paper: [] for paper in found}
    with progress_bar():
        for done, (paper, claim) in enumerate(claims):
            report(f"{paper.name} {claim.label}", done / len(claims))
            with listening(None):
                findings[paper].append(run_claim(paper, claim))
    every = [finding for listed in findings.values() for finding in listed]
    if form is Format.json:
        _print_json([finding_json(finding) for finding in every])
    else:
        write = latex_findings if form is Format.latex else findings_table
        print("\n\n".join(write(paper, listed) for paper, listed in findings.items()))
    raise typer.Exit(0 if all(finding.as_recorded for finding in every) else 1)


@app.command()
def export(
    model: ModelArgument,
    quantity: Annotated[str, typer.Argument(help="A quantity that has a formula.")],
    output: OutputOption,
    method: MethodOption = None,
    settings: SetOption = None,
    time_limit: TimeLimitOption = None,
) -> None:
    """Write a quantity as a function that stands alone: .py (NumPy), .c (C99) or .m (Octave, MATLAB)."""
    from symbolic_polling.output.export import LANGUAGES, write_code
    from symbolic_polling.output.files import checked
    from symbolic_polling.quantities.catalogue import by_name

    target = checked(output, LANGUAGES)
    write_code(by_name(quantity, open_model(model, settings), given(method=method, time_limit=time_limit)), target)
