import csv
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import patch_scene, save_clip

import moire


def clip(path):
    """At ten frames a second, the pattern shows from 1 to 2 s, and from 3.5 s to the end at 4 s."""
    flat = np.full((240, 360), 0.5)
    path.parent.mkdir(exist_ok=True)
    return save_clip(path, [patch_scene() if 10 <= n < 20 or n >= 35 else flat for n in range(40)], fps=10)


def spans(result):
    return np.array([(stretch.start, stretch.end) for stretch in result.stretches])


def test_the_stretches_in_which_a_pattern_aliases(tmp_path):
    result = moire.analyze(clip(tmp_path / "a.avi"), scale=3, every=0.5)
    assert spans(result) == pytest.approx(np.array([(1, 2), (3.5, 4)]))
    assert (result.verdict, len(result.timeline), 1 <= result.time < 2 or result.time == 3.5) == ("moire", 8, True)


def test_a_variable_frame_rate_is_sampled_by_time(tmp_path, program):
    slowed = ["-vf", "setpts='if(lt(N,10),N/10,1+(N-10)/2)/TB'", "-fps_mode", "vfr", "-crf", "12", tmp_path / "b.mp4"]
    subprocess.run([program("ffmpeg"), "-v", "error", "-i", clip(tmp_path / "a.avi"), *slowed], check=True)
    assert spans(moire.analyze(tmp_path / "b.mp4", scale=3))[0] == pytest.approx((1, 6))


def test_clips_in_a_folder_reach_every_output_and_resume(cli, browser):
    clip(Path("in/a.avi")).rename("in/no suffix")
    Path("in/broken.mp4").write_bytes(b"nothing")
    call = ["analyze", "in", "--scale", 3, "--every", 0.5, "--report", "out", "--csv", "a.csv", "--json", "--resume"]
    broken, record = cli(*call).records
    assert ("not a clip" in broken["error"], len(record["stretches"])) == (True, 2)
    assert cli(*call).records == [broken, record]
    with Path("a.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.DictReader(file))[1]["stretches"] == "1.00 to 2.00 s; 3.50 to 4.00 s"
    page = browser.new_page()
    page.goto(Path("out/index.html").resolve().as_uri())
    whole, first = (page.locator(name).first.bounding_box() for name in (".timeline", ".timeline span"))
    assert (first["x"] - whole["x"], first["width"]) == pytest.approx((whole["width"] / 4,) * 2, abs=1)
    page.close()
    assert len(cli(*call, "--every", 1).records[1]["timeline"]) == 4
