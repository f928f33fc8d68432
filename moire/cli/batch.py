"""Running a batch from the command line: its workers, its outputs, and what is shown meanwhile."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from moire.batch.job import Job
from moire.batch.journal import Journal
from moire.batch.run import Batch
from moire.batch.workers import LocalWorkers, ThisProcess, Workers
from moire.cli import printing
from moire.drawing import pages, words
from moire.drawing.shown import Failure
from moire.errors import ArgumentError, ReadError
from moire.io.folders import PICTURE_SUFFIXES, pictures
from moire.io.output import refuse_to_overwrite
from moire.photos.report.html import report_writer
from moire.photos.report.spreadsheet import csv_writer
from moire.photos.report.tally import Tally
from moire.photos.results import Analysis
from moire.threads import cores


@dataclass(frozen=True)
class Run:
    paths: Sequence[str]
    template: Job
    as_json: bool = False
    report: Path | None = None
    csv: Path | None = None
    jobs: int | None = None
    scheduler: str | None = None
    resume: bool = False
    state: Path | None = None

    def journal_path(self) -> Path | None:
        """Results are kept only where the user asked for some file, or for resuming."""
        if self.state:
            return self.state
        if self.report:
            return self.report / ".moire-resume"
        if self.csv:
            return self.csv.parent / f".{self.csv.name}.moire-resume"
        return Path(".moire-resume") if self.resume else None

    def inputs(self) -> Iterator[tuple[str, ReadError | None]]:
        return pictures(self.paths, skip_named=pages.PICTURES, clips=True)


def run_batch(run: Run) -> Tally:
    if run.csv:
        if run.csv.suffix.lower() in PICTURE_SUFFIXES:
            raise ArgumentError(f"--csv takes the name of the table to write, but {run.csv} is a picture's name.")
        refuse_to_overwrite(run.csv, run.paths)
    tally, several = Tally(), len(list(islice(run.inputs(), 2))) > 1
    as_table = several and sys.stdout.isatty() and not run.as_json
    try:
        reused = _stream(run, tally, several, as_table)
    except KeyboardInterrupt:
        way_on = (
            "Run it again with --resume to go on." if run.journal_path() else "A run begun with --resume can go on."
        )
        printing.complain(f"Stopped after {words.counted(tally.files, 'file')}. {way_on}")
        raise
    if not run.as_json:
        _conclude(run, tally, as_table, reused)
    return tally


def _stream(run: Run, tally: Tally, several: bool, as_table: bool) -> int:
    with ExitStack() as stack:
        add_card = stack.enter_context(report_writer(run.report, tally)) if run.report else None
        add_row = stack.enter_context(csv_writer(run.csv)) if run.csv else None
        journal = stack.enter_context(closing(Journal(path))) if (path := run.journal_path()) else None
        workers = stack.enter_context(closing(_workers(run, several)))
        batch = Batch(run.template, workers, journal, run.resume, run.report / pages.PICTURES if run.report else None)
        advance = stack.enter_context(_progress(run, several))
        for outcome in batch.outcomes(run.inputs()):
            results = [] if isinstance(outcome, Failure) else [each.analysis for each in outcome]
            tally.add(results)
            if add_card and isinstance(outcome, Failure):
                add_card(failure=outcome)
            elif add_card and not isinstance(outcome, Failure):
                add_card(results=results, cards=[each.card for each in outcome])
            for result in [outcome] if isinstance(outcome, Failure) else results:
                if add_row:
                    add_row(result)
                _show(result, run.as_json, as_table)
            advance()
        return batch.reused


def _workers(run: Run, several: bool) -> Workers:
    if run.scheduler:
        from moire.batch.cluster import ClusterWorkers

        return ClusterWorkers(run.scheduler)
    return LocalWorkers(run.jobs or cores()) if several or run.jobs else ThisProcess()


@contextmanager
def _progress(run: Run, several: bool) -> Iterator[Callable[[], None]]:
    # Records that stream to the same terminal show the progress themselves, and a bar would garble them.
    if not (several and sys.stderr.isatty()) or (run.as_json and sys.stdout.isatty()):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Analysing", total=sum(1 for _ in run.inputs()))
        yield lambda: bar.advance(task)


def _show(result: Analysis | Failure, as_json: bool, as_table: bool) -> None:
    if isinstance(result, Failure):
        printing.failure(result.file, result.error, as_json)
    elif as_json:
        printing.record(result.to_dict())
    elif not as_table:
        printing.say(result._lines())


def _conclude(run: Run, tally: Tally, as_table: bool, reused: int) -> None:
    if as_table and tally.worst():
        from rich.console import Console

        from moire.photos.report.table import worst_first

        console = Console()
        for line in worst_first(tally, console.width):
            console.print(line, soft_wrap=True)
    if tally.files > 1:
        printing.say(tally.summary() + (f" {reused} came from the earlier run." if reused else ""))
    printing.say(tally.closing())
    printing.say(f"Wrote {path}." for path in (run.report and run.report / "index.html", run.csv) if path)
