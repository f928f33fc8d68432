"""`check` on many files. Each is first tried against the originals of its name, and then against those that look alike.

So every file is decoded only a few times, however many there are.
"""

import json
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

from moire.arrays import count, positive
from moire.batch.analyses import Analyses, names_or_items, records_of
from moire.batch.journal import Key, Result, stamp_of
from moire.batch.loop import Call, Files, each_here, finished_in_order, named_items, settled
from moire.batch.workers import Job, Workers
from moire.delivery.check import Transform, check, checked, is_transform, mixed_kinds, placed_copy
from moire.delivery.clips import checked_clip
from moire.delivery.pairing import Names, fingerprint_of
from moire.detect.copies.index import Fingerprint, Index
from moire.detect.copies.placing import Placement
from moire.drawing.pages import PICTURES
from moire.drawing.shown import Failure
from moire.drawing.words import counted
from moire.errors import ArgumentError, MoireError, ReadError
from moire.io.folders import is_clip, pictures
from moire.io.images import MAX_MEGAPIXELS, Source, read_picture
from moire.io.video.clips import Clip
from moire.photos.copies import PlacedCopy, PlacingError, SwappedError, likeliest
from moire.photos.report.html import card_of
from moire.photos.results import Check

Outcome = list[Result] | Failure


def check_many(
    originals: Source | Iterable[Source],
    delivered: Source | Iterable[Source] | Transform,
    *,
    jobs: int | None = None,
    max_megapixels: float = MAX_MEGAPIXELS,
) -> Generator[Check | Failure, None, None]:
    """`check` many copies. Yields a `Check` for each, or a `Failure` for one that cannot be read or placed.

    Files and folders are paired as `moire check` pairs them, on `jobs` worker processes. A function is tried on each of
    any iterable of originals, and pictures in memory are paired in their order; both in this process.
    """
    limit = positive(max_megapixels, "limit in megapixels")
    processes = None if jobs is None else count(jobs, "count of jobs")
    original_names, given = names_or_items(originals)
    firsts = named_items(given, clips=not is_transform(delivered))

    def pair_checked(original: Any, copy: Any) -> Check:
        if problem := next((each for each in (original, copy) if isinstance(each, MoireError)), None):
            raise problem
        return check(original, copy, max_megapixels=limit)

    if is_transform(delivered):
        return each_here(Call(name, partial(pair_checked, item, delivered)) for name, item in firsts)
    copy_names, copies = names_or_items(delivered)
    if original_names is not None and copy_names is not None:
        return records_of(Checks(original_names, copy_names, limit), processes)  # type: ignore[return-value]
    lacking = "", ArgumentError("The originals and the copies differ in number. Give one copy for each original.")
    pairs = zip_longest(firsts, named_items(copies, clips=True), fillvalue=lacking)
    return each_here(Call(name or other, partial(pair_checked, first, copy)) for (other, first), (name, copy) in pairs)


@dataclass(frozen=True, eq=False)
class _Unpaired:
    """A copy whose name does not settle its original."""

    job: "CheckJob"
    fingerprint: Fingerprint


@dataclass(frozen=True)
class FingerprintJob:
    """`folder` is where a relative name starts."""

    file: str
    folder: str
    max_megapixels: float

    def run(self) -> Fingerprint:
        return fingerprint_of(Path(self.folder, self.file), self.file, self.max_megapixels, is_copy=False)


@dataclass(frozen=True)
class CheckJob:
    """The best fit among the `rivals` is the original; failing that, the first of the `others` that fits.

    A job that `may_ask` gives a fingerprint where it is in doubt, and is then sent again with more to choose from.
    """

    file: str
    folder: str
    max_megapixels: float
    rivals: tuple[str, ...] = ()
    others: tuple[str, ...] = ()
    may_ask: bool = False
    with_card: bool = False
    if_none_fits: str | None = None  # the error, in place of what is wrong with the best fit

    @property
    def path(self) -> Path:
        return Path(self.folder, self.file)

    def run(self) -> list[Result] | _Unpaired:
        try:
            if self.rivals and (result := self._of_clip() if is_clip(self.path) else self._of_picture()):
                return [result]
        except ReadError:
            if not self.may_ask:
                raise
        return _Unpaired(self, fingerprint_of(self.path, self.file, self.max_megapixels, is_copy=True))

    def _of_picture(self) -> Result | None:
        best = self._best_fit()
        if self.may_ask and not best.is_beyond_doubt:
            return None
        try:
            assessed = checked(best)
        except PlacingError as error:
            is_telling = best.placement.likeness or isinstance(error, SwappedError)
            raise error if is_telling or not self.if_none_fits else PlacingError(self.if_none_fits) from None
        return Result(assessed.analysis, card_of(assessed) if self.with_card else None)

    def _best_fit(self) -> PlacedCopy:
        copy = read_picture(self.path, self.max_megapixels, self.file), self.file

        def placed_in(original: str, like: Placement | None = None) -> PlacedCopy:
            picture = read_picture(Path(self.folder, original), self.max_megapixels, original)
            return placed_copy((picture, original), copy, like)

        def best_with(original: str, best: PlacedCopy) -> PlacedCopy:
            return likeliest(best, placed_in(original, best.placement if best.is_beyond_doubt else None))

        first, *rivals = self.rivals
        best = placed_in(first)
        if not best.is_found:  # a short search of them all costs less than ruling one more out
            in_short = (placed_in(original, best.placement) for original in (*rivals, *self.others))
            best = next((each for each in in_short if each.is_beyond_doubt), best)
        for original in rivals:
            best = best_with(original, best)
        for original in self.others:
            if best.placement.is_sure and best.is_found:
                break
            best = best_with(original, best)
        return best

    def _of_clip(self) -> Result:
        errors = []
        for original in (*self.rivals, *self.others[:1]):
            try:
                found = checked_clip(Clip(Path(self.folder, original), name=original), Clip(self.path, name=self.file))
            except PlacingError as error:
                errors.append(error)
                continue
            card = card_of(found.assessed) if self.with_card else None
            if card and (second := found.worst_second()):
                card = replace(card, playing=second[0], files=card.files | {second[0].name: second[1]})
            return Result(found.assessed.analysis, card)
        is_swapped = isinstance(errors[0], SwappedError)
        raise errors[0] if is_swapped or not self.if_none_fits else PlacingError(self.if_none_fits)


class _Originals:
    """Those of one kind: pictures, or clips. They are decoded for the index only once some copy needs it."""

    def __init__(self, files: list[str], job_for: Callable[[str], FingerprintJob]) -> None:
        self.files, self.names, self._job_for = files, Names(files), job_for
        self.unread: list[Failure] = []
        self._indexed: list[str] = []
        self._index: Index | None = None

    def alike(self, copy: Fingerprint, workers: Workers) -> tuple[list[str], list[str]]:
        """The rivals and the others."""
        if not (self._indexed or self.unread):
            found = list(finished_in_order((workers.start(self._job_for(file)) for file in self.files), workers))
            self.unread = [each for each in found if isinstance(each, Failure)]
            read = {file: each for file, each in zip(self.files, found, strict=True) if isinstance(each, Fingerprint)}
            self._indexed, self._index = list(read), Index(list(read.values())) if read else None
        rivals, others = self._index.candidates(copy) if self._index else ([], [])
        return [self._indexed[each] for each in rivals], [self._indexed[each] for each in others]


class Checks(Analyses):
    """A folder of copies may lie inside that of the originals, or the other way round."""

    doing = "Checking"

    def __init__(
        self,
        originals: Sequence[str],
        delivered: Sequence[str],
        max_megapixels: float,
        with_cards: bool = False,
        **outputs: Any,
    ) -> None:
        folder = str(Path.cwd())
        job_for = partial(CheckJob, folder=folder, max_megapixels=max_megapixels)
        super().__init__(Files(delivered, job_for, True, [Path(each) for each in originals]), **outputs)  # type: ignore[arg-type]
        self._with_cards = with_cards or self._report is not None
        self._named, files = " and ".join(originals), _listed(originals, delivered)
        self._settings = json.dumps({"originals": [os.path.realpath(each) for each in originals]})
        fingerprint = partial(FingerprintJob, folder=folder, max_megapixels=max_megapixels)
        self._pictures = _Originals([file for file in files if not is_clip(Path(file))], fingerprint)
        self._clips = _Originals([file for file in files if is_clip(Path(file))], fingerprint)
        self._stamps = {file: stamp_of(Path(file)) for file in files}  # before they are read

    def passed_over(self) -> list[str]:
        unread = [*self._pictures.unread, *self._clips.unread]
        return super().passed_over() + [f"An original was passed over. {each.error}" for each in unread]

    def _in_order(self, jobs: Iterable[Job[list[Result]] | Failure], workers: Workers) -> Iterator[Outcome]:
        by_name = finished_in_order((self._by_name(job, workers) for job in jobs), workers)
        return finished_in_order((self._by_content(each, workers) for each in by_name), workers)

    def _by_name(self, job: Any, workers: Workers) -> Callable[[], Outcome | _Unpaired]:
        if isinstance(job, Failure):
            return settled(job)
        if result := self._recalled(job):
            self.reused += 1
            return settled([result])
        originals, other_kind = (self._clips, self._pictures) if is_clip(job.path) else (self._pictures, self._clips)
        if not originals.files and job.path.exists():
            return settled(Failure(job.file, str(mixed_kinds(other_kind.files[0], job.file, is_clip(job.path)))))
        has_choice = len(originals.files) > 1
        rivals = originals.names.like(job.file) if has_choice else originals.files
        job = replace(job, rivals=tuple(rivals), may_ask=has_choice, with_card=self._with_cards)
        return self._started(job, workers)

    def _by_content(self, outcome: Outcome | _Unpaired, workers: Workers) -> Any:
        if not isinstance(outcome, _Unpaired):
            return settled(outcome)
        job = outcome.job
        originals = self._clips if is_clip(job.path) else self._pictures
        rivals, others = originals.alike(outcome.fingerprint, workers)
        unread = {each.file: each.error for each in originals.unread}
        namesakes = [each for each in job.rivals if each not in unread]
        error = (
            f"No original of {job.file} was found among the {counted(len(originals.files), 'file')} of {self._named}. "
            "If the arguments are swapped, name the originals first. To hear why one does not fit, check that pair."
        )
        error = next((f"Cannot check {job.file}. {unread[each]}" for each in job.rivals if each in unread), error)
        if not rivals:
            return settled(Failure(job.file, error))
        rivals = list(dict.fromkeys(namesakes + rivals))
        job = replace(job, rivals=tuple(rivals), others=tuple(others), may_ask=False, if_none_fits=error)
        return self._started(job, workers)

    def _started(self, job: CheckJob, workers: Workers) -> Callable[[], Outcome | _Unpaired]:
        stamp, pending = stamp_of(job.path), workers.start(job)

        def finish() -> Outcome | _Unpaired:
            outcome = pending()
            if isinstance(outcome, list) and isinstance(record := outcome[0].analysis, Check):
                self._keep({self._key(job, stamp, record.original): outcome[0]})
            return outcome

        return finish

    def _recalled(self, job: CheckJob) -> Result | None:
        """It holds while both the copy and its original are unchanged."""
        if not (self._resume and self._journal):
            return None
        original = self._journal.original_of(self._key(job, None, None))
        result = self._journal.recall(self._key(job, stamp_of(job.path), original), job.file)
        return result if result and self._is_usable(result.card) else None

    def _key(self, job: CheckJob, stamp: str | None, original: str | None) -> Key:
        return Key(
            os.fsencode(os.path.realpath(job.path)), self._settings, f"{stamp} {self._stamps.get(original or '')}"
        )


def _listed(originals: Sequence[str], delivered: Sequence[str]) -> list[str]:
    """With no originals, nothing can be checked."""
    for each in originals:
        if not Path(each).exists():
            raise ReadError(f"There is no file or folder called {each}. Check the name of the originals.")
        if any(Path(copy).exists() and Path(each).samefile(copy) for copy in delivered):
            raise ArgumentError(f"{each} is named twice. Name the originals, and then what was made from them.")
    found = list(pictures(originals, [Path(each) for each in delivered], PICTURES, clips=True))
    copies = {os.path.realpath(each) for each in delivered}
    if files := [file for file, problem in found if not problem and os.path.realpath(file) not in copies]:
        return files
    raise next(
        (problem for _, problem in found if problem), ReadError("There are no originals. Name a file or a folder.")
    )
