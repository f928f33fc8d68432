"""What runs beside the flow of pictures: the judge's thread, and the inspector's process."""

import itertools
import threading

import numpy as np
import psutil
import pytest
from support import wait_for

import moire
from moire.io.video.frames import Frame
from moire.server.live import inspector as inspecting
from moire.server.live.judge import LiveJudge
from moire.targets.demos import drifting_star


def frame_at(seconds):
    return Frame(np.zeros((2, 2, 3), np.uint8), seconds, seconds)


def time_of(frame):
    return frame.time


@pytest.fixture
def judge():
    judge = LiveJudge()
    judge.offer(frame_at(0), time_of)
    yield judge
    judge.close()


def test_frames_flow_past_an_analysis_that_is_under_way(judge):
    may_end, asked = threading.Event(), []

    def slowly(frame):
        asked.append(frame.time)
        assert may_end.wait(10)
        return frame.time

    for seconds in (0.03, 1, 2, 3):
        judge.offer(frame_at(seconds), slowly)
        assert judge.newest().analysis == 0
    may_end.set()
    wait_for(lambda: judge.newest().analysis)
    assert (asked, judge.newest().analysis, judge.newest().frame.time) == ([1], 1, 1)


def test_an_analysis_for_earlier_settings_never_arrives(judge):
    judge.offer(frame_at(1), lambda frame: "earlier")
    judge.forget()
    judge.offer(frame_at(1.01), lambda frame: "present")
    judge.close()
    assert judge.newest().analysis == "present"


def test_a_fault_in_the_analysis_is_met_by_each_frame_until_it_ends(judge):
    def failing(frame):
        raise moire.ReadError("no")

    judge.offer(frame_at(1), failing)
    with pytest.raises(moire.ReadError):
        wait_for(lambda: judge.newest().analysis)
    with pytest.raises(moire.ReadError):
        judge.offer(frame_at(1.01), failing)
    judge.offer(frame_at(1.02), time_of)
    assert judge.newest().analysis == 1.02


def looking_processes():
    children = (each for each in psutil.Process().children() if each.status() != psutil.STATUS_ZOMBIE)
    return [each for each in children if inspecting.__name__ in " ".join(each.cmdline())]


@pytest.mark.slow
def test_the_looks_survive_their_process_and_leave_none_behind(monkeypatch):
    monkeypatch.setattr(inspecting, "REST_AFTER_FAULT", 0.5)
    inspector, star, clock = inspecting.Inspector(), drifting_star((640, 480)).at(0), itertools.count()

    def says(words):
        inspector.offer(Frame(star, next(clock)))
        return any(words in remark.sentence for remark in inspector.remarks)

    inspector.start()
    try:
        wait_for(lambda: says("MTF50"), 60)
        [process] = looking_processes()
        process.kill()
        wait_for(lambda: says("its process ended"), 60)
        wait_for(lambda: says("MTF50"), 60)
        inspector.forget()
        assert inspector.remarks == ()
    finally:
        inspector.close()
    assert not looking_processes()
