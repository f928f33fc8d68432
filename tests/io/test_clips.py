"""Clips as cameras and tools write them. The ffmpeg program makes each, and says what it holds."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image
from support import patch_scene, save

import moire
from moire.io.video.clips import Clip

COLOURS = np.array([[(200, 40, 40), (40, 180, 60), (50, 60, 210)], [(16, 16, 16), (128, 128, 128), (240, 240, 240)]])
TILE = 32
CARD = COLOURS.repeat(TILE, axis=0).repeat(TILE, axis=1)
MOVING = "-f lavfi -i testsrc=s=96x64:r=10:d=2"


@pytest.fixture
def card(ffmpeg):
    Image.fromarray(CARD.astype(np.uint8)).save("card.png")
    return lambda flags: ffmpeg(f"-loop 1 -r 10 -i card.png -frames:v 4 {flags}")


def tiles(pixels):
    return pixels[TILE // 2 :: TILE, TILE // 2 :: TILE].astype(int)


@pytest.mark.parametrize(
    "flags",
    [
        "-c:v rawvideo -pix_fmt bgr24 -flipped_raw_rgb 1 -vf vflip bottom_up.avi",
        "-c:v rawvideo -pix_fmt bgr24 top_down.avi",
        "-c:v qtrle -pix_fmt rgb24 animation.mov",
        "-c:v mjpeg -q:v 2 camera.avi",
        "-pix_fmt yuv420p untagged.mp4",
        "-pix_fmt yuv420p -flags +ilme+ildct -f mpegts interlaced.mts",
        "-vf scale=out_color_matrix=bt709 -colorspace bt709 -pix_fmt yuv420p hd.mp4",
        "-vf scale=out_color_matrix=bt709:out_range=pc -colorspace bt709 -color_range pc -pix_fmt yuv420p full.mp4",
        "-vf scale=out_range=pc -color_range pc -pix_fmt yuv420p -c:v libvpx-vp9 full.webm",
        "-vf scale=out_color_matrix=bt709 -colorspace bt709 -pix_fmt yuv420p10le deep.mp4",
        "-vf scale=out_color_matrix=bt2020 -colorspace bt2020nc -pix_fmt yuv422p10le -c:v ffv1 deep.mkv",
    ],
    ids=lambda flags: flags.split()[-1],
)
def test_each_format_gives_the_colours_that_went_in(card, flags):
    frames = list(Clip(card(flags)))
    assert [frame.time for frame in frames] == pytest.approx([0, 0.1, 0.2, 0.3])
    assert all(abs(tiles(frame.pixels) - COLOURS).max() <= 4 for frame in frames)
    assert all(frame.pixels.flags.c_contiguous and frame.pixels.flags.writeable for frame in frames)
    assert not np.shares_memory(frames[0].pixels, frames[1].pixels)
    assert frames[0].interlaced == ("ilme" in flags)


def test_a_colour_matrix_that_ffmpeg_lacks_still_gives_the_greys(card):
    [frame, *_] = Clip(card("-pix_fmt yuv420p -bsf:v h264_metadata=matrix_coefficients=8 a.mp4"))
    assert abs(tiles(frame.pixels) - COLOURS)[1].max() <= 4


@pytest.mark.parametrize(("degrees", "mirrored"), [(90, False), (180, False), (270, False), (0, True), (90, True)])
def test_a_rotation_tag_turns_the_picture_and_its_pixels_shape(card, degrees, mirrored):
    with av.open(card("-pix_fmt yuv420p -vf setsar=2 a.mp4")) as source, av.open("b.mp4", "w") as tagged:
        stream = tagged.add_stream_from_template(source.streams.video[0])
        stream.set_display_rotation(degrees, hflip=mirrored)
        for packet in (each for each in source.demux() if each.size):
            packet.stream = stream
            tagged.mux(packet)
    [frame, *_] = Clip("b.mp4")
    turned = np.rot90(COLOURS, degrees // 90)
    assert abs(tiles(frame.pixels) - (turned[:, ::-1] if mirrored else turned)).max() <= 4
    assert frame.aspect == (0.5 if degrees % 180 else 2)


@pytest.mark.parametrize("name", ["a.avi", "a.mkv", "a.mp4", "a.mts", "a.h264"])
def test_reordered_frames_come_evenly_and_as_ffmpeg_decodes_them(ffmpeg, name):
    clip = Clip(ffmpeg(f"{MOVING} -c:v libx264 -pix_fmt yuv444p -bf 3 -b_strategy 0 {name}"))
    decoded = np.fromfile(ffmpeg(f"-i {name} -fps_mode passthrough -pix_fmt rgb24 a.rgb"), np.uint8)
    frames = list(clip)
    assert abs(np.ravel([frame.pixels for frame in frames]) - decoded.astype(int)).max() <= 2
    assert [frame.time for frame in frames] == pytest.approx(np.arange(20) / 10)
    assert (clip.fps, clip.seconds(at_most=9), clip.seconds(at_most=1)) == pytest.approx((10, 1.9, 1), abs=0.31)
    some = list(clip.only([17, 3]))
    assert [frame.number for frame in some] == [3, 17]
    assert np.array_equal(some[1].pixels, frames[17].pixels)


def test_a_clip_that_changes_size_is_not_rescaled_and_its_time_runs_on(ffmpeg):
    parts = [ffmpeg(f"-f lavfi -i testsrc=s={size}:r=10:d=1 -c:v libx264 {size}.ts") for size in ("96x64", "160x90")]
    Path("a.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    frames = list(Clip("a.ts"))
    assert [frame.pixels.shape[:2] for frame in frames] == [(64, 96)] * 10 + [(90, 160)] * 10
    assert [frame.time for frame in frames] == pytest.approx(np.arange(20) / 10)
    assert any("changes size" in note for note in moire.analyze("a.ts", scale=2).notes)


def test_a_damaged_frame_is_passed_over_and_named(ffmpeg):
    data = bytearray(ffmpeg(f"{MOVING} -c:v mjpeg a.avi").read_bytes())
    start = data.index(b"\xff\xd8\xff", len(data) // 2)
    end = data.index(b"\xff\xd9", start)
    data[start:end] = bytes(end - start)
    Path("a.avi").write_bytes(data)
    result = moire.analyze("a.avi", scale=2)
    assert (result.total_frames, any("damaged" in note for note in result.notes)) == (19, True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize("name", ["concat:a.mp4", "pipe:0", "-", "a%03d.png", "é ?#.txt", os.fsdecode(b"\xff\xfe.mp4")])
def test_a_name_is_only_a_name(card, name):
    card("-metadata title=\udcff a.mp4").rename(name)
    assert len(list(Clip(name))) == 4


def test_a_playlist_leads_to_no_other_file_and_no_server(card):
    other = card("a.ts")
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        playlist = "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n"
        places = (other, other.resolve(), f"http://127.0.0.1:{server.getsockname()[1]}/a.ts")
        for text in (f"ffconcat version 1.0\nfile {other}\n", *map(playlist.format, places)):
            for name in ("list.mp4", "list.m3u8"):
                Path(name).write_text(text, encoding="utf-8")
                with pytest.raises(moire.ReadError, match="not a clip"):
                    list(Clip(name))
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("cover", ["", "-i cover.png -map 0 -map 1 -c:v copy -disposition:v attached_pic"])
def test_sound_alone_is_no_clip(ffmpeg, cli, cover):
    save(Path("cover.png"), patch_scene())
    done = cli("analyze", ffmpeg(f"-f lavfi -i sine=d=1 {cover} a.mp4"))
    assert (done.status, "sound, but no video" in done.err, done.err.count("\n")) == (2, True, 1)


def test_photos_do_not_load_ffmpeg(tmp_path):
    script = "import sys, moire.cli; moire.cli.run(sys.argv[1:]); sys.exit('av' in sys.modules)"
    call = ["analyze", save(tmp_path / "a.png", patch_scene()), "--scale", "3"]
    subprocess.run([sys.executable, "-c", script, *call], check=True, capture_output=True)
