import os

import cv2
import numpy as np
import pytest
from support import patch_scene, save_clip

import moire

LOGGING = getattr(cv2.utils, "logging", cv2)


def test_the_hosts_log_level_is_left_as_it_was(cli, tmp_path, monkeypatch):
    monkeypatch.delenv("OPENCV_FFMPEG_LOGLEVEL", raising=False)
    cv2.imwrite("deep.png", np.zeros((40, 40, 3), np.uint16))
    (tmp_path / "bad.mp4").write_bytes(b"nothing")
    before = LOGGING.setLogLevel(2)
    try:
        moire.analyze("deep.png")
        moire.analyze(save_clip(tmp_path / "a.avi", [patch_scene()] * 3), scale=3)
        with pytest.raises(moire.ReadError):
            moire.analyze("bad.mp4")
        assert cli("live", "a.avi", "--record", "b.avi").status == 0
        assert (LOGGING.getLogLevel(), os.environ.get("OPENCV_FFMPEG_LOGLEVEL")) == (2, None)
    finally:
        LOGGING.setLogLevel(before)
