"""The commands and their arguments. Each imports its own work, so that none pays for another's."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from fsa.cli import terminal
from fsa.cli.bar import working
from fsa.cli.flags import parsed, scenario_options
from fsa.cli.helping import PlainCommand, PlainGroup
from fsa.cli.status import NOT_PASSED, guarded
from fsa.errors import InputError
from fsa.model.limits import JOBS
from fsa.scenario.schema import HOMES
from fsa.version import __version__

app = typer.Typer(
    cls=PlainGroup,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 done; 1 not confirmed, moved or not secure; 2 bad input; 3 no finite answer; "
    "4 a fault in fsa.",
)

_INPUT = "A bundled scenario's name, a scenario file or a case file."
_QUESTION = ("grid", "disturbance", "limits", "search")
_SIZES = tuple(name for name in HOMES if HOMES[name] == "disturbance" and name != "at")
_NOT_OF_A_CLAIM = tuple(
    name
    for name in HOMES
    if HOMES[name] in ("search", "check") and name not in ("monitor", "horizon", "seed", "draws")
)
Input = Annotated[str, typer.Argument(metavar="INPUT", help=_INPUT, show_default=False)]
Inputs = Annotated[
    list[str],
    typer.Argument(metavar="INPUT...", help=f"{_INPUT} Several give one summary.", show_default=False),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
Verbose = Annotated[bool, typer.Option("-v", "--verbose", help="List the assumptions too.")]
Rtol = Annotated[
    float | None, typer.Option(metavar="X", help="The relative error that passes; 1e-4 by default.")
]
RequireSecure = Annotated[
    bool, typer.Option("--require-secure", help="Exit 1 unless every limit is certain to be met.")
]


def _output(meaning: str, metavar: str = "DIR") -> Any:
    return typer.Option("-o", "--output", metavar=metavar, help=meaning, show_default=False)


def _version(wanted: bool) -> None:
    if wanted:
        with guarded():
            terminal.show([f"fsa {__version__}"])
        raise typer.Exit


@app.callback()
def _fsa(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Frequency security assessment: certified worst-case frequency nadirs, confirmed by simulation."""


@app.command(cls=PlainCommand)
@scenario_options(*_QUESTION, "check")
def validate(
    inputs: Inputs,
    output: Annotated[Path | None, _output("The folder to write to; reports/NAME by default.")] = None,
    baseline: Annotated[
        Path | None, typer.Option(metavar="PATH", help="An earlier result.json. Exit 1 if anything moved.")
    ] = None,
    as_json: AsJson = False,
    require_secure: RequireSecure = False,
    verbose: Verbose = False,
    **options: Any,
) -> None:
    """Find the worst case, confirm it by simulation and write the report."""
    with guarded("No new report was written."):
        from fsa.cli.runs import Request

        raise typer.Exit(
            Request(inputs, parsed(options), as_json, require_secure, verbose, True, output, baseline).run()
        )


@app.command(cls=PlainCommand)
@scenario_options(*_QUESTION)
def assess(
    inputs: Inputs,
    as_json: AsJson = False,
    require_secure: RequireSecure = False,
    verbose: Verbose = False,
    **options: Any,
) -> None:
    """Print the certified worst case, at once and with no simulation."""
    with guarded():
        from fsa.cli.runs import Request

        raise typer.Exit(Request(inputs, parsed(options), as_json, require_secure, verbose).run())


@app.command(cls=PlainCommand)
@scenario_options("sweep", *_QUESTION, "check", but=("trip", "coi", "by_node", "table_dt", "table_steps"))
def sweep(
    input: Input,
    output: Annotated[Path | None, _output("The folder to write to; reports/NAME-KIND by default.")] = None,
    jobs: Annotated[int, typer.Option(metavar="N", help=f"The number of local processes ({JOBS}).")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on instead.")
    ] = None,
    as_json: AsJson = False,
    require_secure: RequireSecure = False,
    verbose: Verbose = False,
    **options: Any,
) -> None:
    """Assess each outage or parameter value, or simulate each trip. The same command resumes after a stop."""
    with guarded("The rows so far are saved, and the same command resumes.", (input, options)) as folders:
        from fsa.cli.sweeping import run_sweep

        folders += [output] if output else []
        request = (input, parsed(options), output, jobs, scheduler)
        raise typer.Exit(run_sweep(*request, as_json, require_secure, verbose, folders.append))


@app.command(cls=PlainCommand)
@scenario_options("remedy", *_QUESTION, "check", but=("table_dt", "table_steps"))
def remedy(
    input: Input,
    output: Annotated[Path | None, _output("The folder to write to; reports/NAME-remedy by default.")] = None,
    least_inertia: Annotated[
        bool, typer.Option("--least-inertia", help="Add nothing, and find how far the inertia can fall.")
    ] = False,
    as_json: AsJson = False,
    verbose: Verbose = False,
    **options: Any,
) -> None:
    """Find the least inertia, damping or storage that makes the grid secure. Exit 1 if there is none."""
    with guarded("No new report was written.", (input, options)) as folders:
        from fsa.cli.remedying import run_remedy

        raise typer.Exit(run_remedy(input, parsed(options), output, least_inertia, as_json, verbose, folders))


@app.command(cls=PlainCommand)
@scenario_options("grid", "disturbance", but=_SIZES)
def export(
    input: Input,
    output: Annotated[Path | None, _output("A .mat or .npz file; NAME.mat by default.", "FILE")] = None,
    verbose: Verbose = False,
    **options: Any,
) -> None:
    """Write the linear model for MATLAB or NumPy."""
    with guarded():
        from fsa.cli.exchanging import run_export

        run_export(input, parsed(options), output, verbose)


@app.command(cls=PlainCommand)
@scenario_options("grid", "disturbance", "search", "check", but=_NOT_OF_A_CLAIM)
def check(
    input: Input,
    claim: Annotated[
        Path,
        typer.Option(metavar="FILE", help="One claim or many, as JSON, CSV or xlsx.", show_default=False),
    ],
    rtol: Rtol = None,
    output: Annotated[Path | None, _output("A folder for the report; none is written by default.")] = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
    **options: Any,
) -> None:
    """Judge another solver's answer with both engines. Exit 1 if it is wrong."""
    with guarded("No new report was written.", (input, options)) as folders:
        from fsa.cli.exchanging import run_check

        folders += [output] if output else []
        raise typer.Exit(run_check(input, parsed(options), claim, rtol, output, as_json, verbose))


@app.command(cls=PlainCommand)
def conformance(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The cases' folder.", show_default=False)],
    answers: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Score this table of name and nadir_pu instead.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Of the cases; 0 by default.")] = None,
    rtol: Rtol = None,
) -> None:
    """Write hard cases for a solver in any language, or score its answers. Exit 1 if one is wrong."""
    with guarded():
        from fsa.cli.exchanging import run_conformance

        raise typer.Exit(run_conformance(folder, answers, seed, rtol))


@app.command(cls=PlainCommand)
@scenario_options("grid")
def inspect(
    input: Input,
    outages: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="List the outage labels of lines or generators instead."),
    ] = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Show what was understood of the input, and what was ignored."""
    with guarded():
        from fsa.cli.inspecting import run_inspect

        run_inspect(input, parsed(options), outages, as_json)


@app.command(cls=PlainCommand)
def reproduce(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]...",
            help="fig1, fig2, fig3, fig4, lemmas, coupling or timing; all by default.",
            show_default=False,
        ),
    ] = None,
    output: Annotated[Path, _output("The folder to write to; reports by default.")] = Path("reports"),
    gb_case: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="GBnetwork.m for Fig. 4, in place of the andes extra's."),
    ] = None,
) -> None:
    """Redo the paper's figures, and set each of its claims beside what fsa computes."""
    with guarded():
        from fsa import report

        with working() as progress:
            result = report.reproduce(names or (), output, gb_case=gb_case, progress=progress)
        claims = terminal.table([(claim.topic, claim.verdict) for claim in result.claims])
        terminal.show([*claims, *terminal.bullets("Notes", result.notes), "", f"Report: {result.pdf}"])
        if not result.ok:
            raise typer.Exit(NOT_PASSED)


@app.command("list", cls=PlainCommand)
def list_scenarios(as_json: AsJson = False) -> None:
    """List the bundled scenarios."""
    with guarded():
        from fsa.scenario.loading import bundled, load_scenario
        from fsa.study.record import SCHEMA, dumps

        scenarios = {name: load_scenario(path).scenario for name, path in bundled().items()}
        if as_json:
            entries = [
                {"name": n, "title": s.title, "description": s.description} for n, s in scenarios.items()
            ]
            terminal.write(dumps({"schema": SCHEMA, "scenarios": entries}))
        else:
            lines = terminal.table([(name, scenario.title) for name, scenario in scenarios.items()])
            terminal.show([*lines, "", "Run one with `fsa validate NAME`, or copy it with `fsa init NAME`."])


@app.command(cls=PlainCommand)
@scenario_options(*_QUESTION, "check", "remedy")
def init(
    case: Annotated[
        str,
        typer.Argument(metavar="CASE", help="A case file, or a bundled scenario's name.", show_default=False),
    ],
    output: Annotated[
        Path | None, _output("The file to write: NAME.toml by default; - prints it.", "FILE")
    ] = None,
    **options: Any,
) -> None:
    """Write a commented scenario file to edit."""
    with guarded():
        from fsa.scenario.loading import load_scenario
        from fsa.scenario.template import scenario_text
        from fsa.study.files import write_atomically

        if str(output) == "-":
            terminal.write(scenario_text(case, Path(), parsed(options)))
            return
        path = output or Path()
        if path.is_dir():
            path /= f"{load_scenario(case).name}.toml"
        if path.suffix.casefold() != ".toml":
            raise InputError(f"A scenario file's name must end in .toml, but this is {path}.")
        text = scenario_text(case, path.parent, parsed(options))
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and is left as it is. Name another file with -o.")
        write_atomically(path, text)
        terminal.show([f"Wrote {path}. Edit it, then run: fsa validate {path}"])
