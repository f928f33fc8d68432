import subprocess
import sys
import threading

import numpy as np
import pytest
from PIL import Image
from skimage import data
from threadpoolctl import threadpool_info, threadpool_limits

import moire
from moire.photos import copies, spectrum
from moire.resampling import safe
from moire.spectral import sinusoid
from moire.threads import serial_blas


def blas_threads():
    """Of NumPy's own copy: SciPy and OpenCV bring theirs too."""
    return next((each["num_threads"] for each in threadpool_info() if "numpy" in each["filepath"]), None)


@pytest.fixture(autouse=True)
def three_threads():
    if blas_threads() is None:
        pytest.skip("this NumPy brings no BLAS of its own")
    with threadpool_limits(3, "blas"):
        yield


def test_the_users_limit_returns_after_an_error():
    with pytest.raises(ZeroDivisionError), serial_blas():
        assert blas_threads() == 1
        raise ZeroDivisionError
    assert blas_threads() == 3


def test_the_users_limit_returns_when_two_callers_overlap():
    entered, may_end = threading.Event(), threading.Event()

    def second():
        with serial_blas():
            entered.set()
            may_end.wait(10)

    thread = threading.Thread(target=second)
    with serial_blas():
        thread.start()
        assert entered.wait(10)
        during = blas_threads()
    may_end.set()
    thread.join()
    assert (during, blas_threads()) == (1, 3)


@pytest.mark.parametrize(
    ("call", "module", "inner"), [(moire.resize, safe, "_filter_down"), (moire.analyze, sinusoid, "_solve")]
)
def test_hot_paths_multiply_on_one_thread(monkeypatch, call, module, inner):
    seen, real = [], getattr(module, inner)
    monkeypatch.setattr(module, inner, lambda *given: seen.append(blas_threads()) or real(*given))
    call(np.tile(0.5 + 0.3 * np.cos(2 * np.pi * 0.3 * np.arange(300)), (200, 1)), scale=3)
    assert (set(seen), blas_threads()) == ({1}, 3)


@pytest.mark.parametrize(
    "call",
    [
        moire.check,
        lambda original, _: moire.check(original, lambda image: image.reduce(2)),
        lambda original, copy: list(moire.check_many(original, copy)),
        lambda original, copy: moire.compare(original, resized=copy),
    ],
    ids=["pair", "function", "batch", "compare"],
)
def test_the_limit_holds_from_placing_a_copy_to_its_verdict(monkeypatch, tmp_path, call):
    """The search for colour moiré runs beside both. In any gap it would wake BLAS's threads, which then spin."""
    original, copy = tmp_path / "original.png", tmp_path / "copy.png"
    photo = Image.fromarray(data.astronaut())
    photo.save(original)
    photo.reduce(2).save(copy)
    seen = []
    for stage in ("place", "changes_in", "assess"):
        real = getattr(copies, stage)
        monkeypatch.setattr(copies, stage, lambda *given, real=real: seen.append(blas_threads()) or real(*given))
    call(original, copy)
    assert (seen, blas_threads()) == ([1, 1, 1], 3)


def test_the_peaks_of_a_whole_picture_are_found_on_one_thread(monkeypatch):
    seen = []
    monkeypatch.setattr(spectrum, "peaks_of", lambda _: seen.append(blas_threads()))
    moire.find_peaks(data.camera())
    assert (seen, blas_threads()) == ([1], 3)


@pytest.mark.slow
def test_calls_from_several_threads_do_not_wait_for_each_other_for_ever():
    script = """
import threading, moire
lines = moire.targets.render(moire.targets.lines(0.3), (900, 600))
done = threading.Event()
def analyse():
    while not done.is_set():
        moire.analyze(lines, width=300, resizer="browser")
threading.Thread(target=analyse).start()
print(moire.protect(lines, down_to=200).changed)
done.set()
"""
    assert subprocess.check_output([sys.executable, "-c", script], timeout=120, text=True) == "True\n"
