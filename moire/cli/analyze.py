from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from moire.cli import options
from moire.errors import ArgumentError

OUTPUT, MANY = "Output", "Many files"


class Level(StrEnum):
    faint = "faint"
    moire = "moire"


def analyze(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Pictures, clips, or folders of them.")],
    widths: options.Widths = None,
    heights: options.Heights = None,
    fits: options.Fits = None,
    scales: options.Scales = None,
    resizers: options.ResizerNames = None,
    every: Annotated[float, Option(metavar="SECONDS", help="The time between the frames sampled from a clip.")] = 1.0,
    as_json: options.AsJson = False,
    report: options.Report = None,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Write a table of the results.", rich_help_panel=OUTPUT)
    ] = None,
    fail_on: Annotated[
        Level | None,
        Option(
            metavar="VERDICT",
            help="Exit with status 1 at this verdict or worse: faint or moire.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    jobs: Annotated[
        int | None, Option(metavar="N", min=1, help="Local workers. The default is one per core.", rich_help_panel=MANY)
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.", rich_help_panel=MANY)
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Reuse the results of unchanged files and settings.", rich_help_panel=MANY)
    ] = False,
    state: Annotated[
        Path | None, Option(metavar="FILE", help="Keep the results for --resume in this file.", rich_help_panel=MANY)
    ] = None,
    max_megapixels: options.MaxMegapixels = None,
) -> None:
    """Find which pictures will show moiré at a size, where, and what avoids it.

    A size may repeat, as in --width 800 --width 400. Colour moiré that is there already is looked for too. The
    default resizer, nearest, is the worst case; --resizer browser is what a web page does.
    """
    from moire.arrays import positive
    from moire.batch.job import Job
    from moire.cli.batch import Run, run_batch
    from moire.resampling.resizers import resizer_named

    requests = options.sizes(widths, heights, fits, scales)
    if jobs and scheduler:
        raise ArgumentError("--jobs counts local workers, and --scheduler uses a cluster's. Leave one out.")
    limit = options.megapixel_limit(max_megapixels)
    names = list(dict.fromkeys(resizer_named(name).name for name in resizers or ["nearest"]))
    questions = tuple((request, name) for request in requests for name in (names if request else names[:1]))
    template = Job("", str(Path.cwd()), questions, limit, report is not None, positive(every, "time between samples"))

    tally = run_batch(Run(paths, template, as_json, report, csv, jobs, scheduler, resume, state))
    tripped = fail_on and tally.verdicts & {"moire", fail_on}
    raise typer.Exit(2 if tally.counts["error"] else 1 if tripped else 0)
