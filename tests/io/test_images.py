import struct
import sys
import zlib

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps
from support import DATA, needs_data, patch_scene, quantized, save, texture

from moire import ReadError
from moire.io.encoders import write_picture
from moire.io.images import load, read_picture

COLOUR = np.dstack([texture((96, 64), seed, slope=3) for seed in range(3)]).clip(0, 1)
GREY = COLOUR[..., 0]
RGB = Image.fromarray(quantized(COLOUR))


def seen(path):
    pixels = load(path)[0]
    return pixels / (np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1)


def _opencv(suffix, pixels):
    return lambda path: path.write_bytes(cv2.imencode(suffix, pixels)[1].tobytes())


DEEP = quantized(COLOUR, np.uint16)
WAYS = {
    "progressive JPEG": (COLOUR, 0.02, lambda p: RGB.save(p, "JPEG", quality=97, progressive=True)),
    "CMYK JPEG": (COLOUR, 0.02, lambda p: RGB.convert("CMYK").save(p, "JPEG", quality=97)),
    "grey JPEG": (GREY, 0.01, lambda p: save(p, GREY, format="JPEG", quality=97)),
    "two JPEGs in one": (COLOUR, 0.02, lambda p: RGB.save(p, "MPO", quality=97, save_all=True, append_images=[RGB])),
    "palette PNG": (COLOUR, 0.03, lambda p: RGB.quantize().save(p, "PNG")),
    "opaque RGBA": (COLOUR, 0.002, lambda p: RGB.convert("RGBA").save(p, "PNG")),
    "1-bit PNG": (GREY > 0.5, 0, lambda p: Image.fromarray(GREY > 0.5).save(p, "PNG")),
    "16-bit grey PNG": (GREY, 1e-5, _opencv(".png", DEEP[..., 0])),
    "16-bit RGB PNG": (COLOUR, 1e-5, _opencv(".png", DEEP[..., ::-1])),
    "16-bit RGB TIFF": (COLOUR, 1e-5, _opencv(".tif", DEEP[..., ::-1])),
    "big-endian TIFF": (GREY, 1e-5, lambda p: tifffile.imwrite(p, DEEP[..., 0], byteorder=">")),
    "white-is-zero TIFF": (GREY, 1e-5, lambda p: tifffile.imwrite(p, ~DEEP[..., 0], photometric="miniswhite")),
    "planar TIFF": (
        COLOUR,
        1e-5,
        lambda p: tifffile.imwrite(p, DEEP.transpose(2, 0, 1), photometric="rgb", planarconfig="separate"),
    ),
    "BigTIFF": (COLOUR, 1e-5, lambda p: tifffile.imwrite(p, DEEP, bigtiff=True)),
    "float TIFF": (GREY, 1e-6, lambda p: tifffile.imwrite(p, GREY.astype("f4"))),
    "float TIFF up to 255": (GREY, 1e-6, lambda p: tifffile.imwrite(p, (GREY * 255).astype("f4"))),
    "float RGB TIFF": (COLOUR, 1e-6, lambda p: tifffile.imwrite(p, COLOUR.astype("f4"), photometric="rgb")),
    "half-float RGB TIFF": (COLOUR, 1e-3, lambda p: tifffile.imwrite(p, COLOUR.astype("f2"), photometric="rgb")),
    "double TIFF": (GREY, 1e-6, lambda p: tifffile.imwrite(p, GREY)),
    "WebP": (COLOUR, 0.002, lambda p: RGB.save(p, "WEBP", lossless=True)),
    "AVIF": (COLOUR, 0.02, lambda p: RGB.save(p, "AVIF", quality=95)),
    "GIF": (COLOUR, 0.03, lambda p: RGB.save(p, "GIF")),
    "BMP": (COLOUR, 0.002, lambda p: RGB.save(p, "BMP")),
}


@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_saving_gives_the_picture_whatever_its_suffix(tmp_path, way):
    expected, error, write = WAYS[way]
    write(path := tmp_path / "Größe 写真.jpg")
    assert abs(seen(path) - expected).mean() <= error


@pytest.mark.parametrize("way", WAYS)
def test_a_cut_file_is_an_error(tmp_path, way, capfd):
    WAYS[way][2](path := tmp_path / "cut")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 5])
    with pytest.raises(ReadError, match="cut short or damaged"):
        load(path)
    assert capfd.readouterr().err == ""


def test_a_cut_jpeg_with_an_end_marker_is_still_an_error(tmp_path):
    whole = save(path := tmp_path / "a.jpg", patch_scene()).read_bytes()
    path.write_bytes(whole[: len(whole) // 2] + b"\xff\xd9")
    with pytest.raises(ReadError, match="cut short"):
        load(path)


def test_padding_and_trailers_in_a_jpeg_do_no_harm(tmp_path):
    whole = save(path := tmp_path / "a.jpg", COLOUR).read_bytes()
    expected = seen(path)
    path.write_bytes(whole[:-2] + bytes(40) + whole[-2:] + b"a phone's trailer")
    assert abs(seen(path) - expected).max() < 0.01


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", [".jpg", ".png", ".webp", ".tif", ".avif"])
def test_orientations_match_pillows(tmp_path, orientation, suffix):
    exif = Image.Exif()
    exif[0x0112] = orientation
    RGB.save(path := tmp_path / f"a{suffix}", exif=exif)
    expected = np.asarray(ImageOps.exif_transpose(Image.open(path)), float) / 255
    assert expected.shape == ((96, 64, 3) if orientation > 4 else (64, 96, 3))
    assert abs(seen(path) - expected).max() < 0.02


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_deep_tiffs_are_turned_once(tmp_path, dtype):
    pixels = DEEP if dtype == "u2" else COLOUR.astype(dtype)
    tifffile.imwrite(path := tmp_path / "a.tif", pixels, photometric="rgb", extratags=[(274, "H", 1, 6)])
    assert abs(seen(path) - np.rot90(COLOUR, -1)).max() < 1e-4


def test_transparency_lies_over_white(tmp_path):
    Image.new("RGBA", (9, 9), (0, 100, 200, 51)).save(path := tmp_path / "a.png")
    assert load(path)[0][0, 0].tolist() == [204, 224, 244]


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "no such file"), (b"", "empty"), (b"<html>404</html>", "not a picture")]
)
def test_bad_files_name_their_cause(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.png").write_bytes(content)
    with pytest.raises(ReadError, match=f"a.png: .*{cause}"):
        load(tmp_path / "a.png")


def test_size_is_refused_from_the_header(tmp_path):
    whole = save(path := tmp_path / "a.png", GREY).read_bytes()
    with pytest.raises(ReadError, match=r"above the limit of 0\.001"):
        load(path, max_megapixels=0.001)
    header = b"IHDR" + struct.pack(">II", 20000, 16000) + whole[24:29]
    path.write_bytes(whole[:12] + header + struct.pack(">I", zlib.crc32(header)) + whole[33:])
    with pytest.raises(ReadError, match=r"320 megapixels.*--max-megapixels"):
        load(path)


def test_pillows_own_limit_neither_applies_nor_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    for suffix in (".png", ".tif", ".jpg", ".gif"):
        assert seen(save(tmp_path / f"a{suffix}", GREY)).shape[:2] == GREY.shape
    assert Image.MAX_IMAGE_PIXELS == 10


def _raw_with_thumbnail(path):
    tags = [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2))]
    with tifffile.TiffWriter(path) as file:
        file.write(np.zeros((8, 12, 3), np.uint8), subfiletype=1, subifds=1, extratags=[(50706, "B", 4, (1, 4, 0, 0))])
        file.write(quantized(patch_scene(), np.uint16), photometric="cfa", extratags=tags)
    return path


def test_a_raw_file_is_never_its_thumbnail(tmp_path):
    pytest.importorskip("rawpy")
    assert load(_raw_with_thumbnail(tmp_path / "a.tif"))[0].shape == (240, 360, 3)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rawpy", None)
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    (tmp_path / "a.heic").write_bytes(b"\0\0\0\x18ftypheic\0\0\0\0mif1heic")
    for path, extra in ((_raw_with_thumbnail(tmp_path / "a.nef"), "raw"), (tmp_path / "a.heic", "heif")):
        with pytest.raises(ReadError, match=rf'pip install "\.\[{extra}\]"'):
            load(path)


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_lossless_formats_round_trip(tmp_path, suffix, channels, dtype):
    pixels = quantized(np.dstack([COLOUR, GREY[::-1]])[..., :channels].squeeze(), dtype)
    write_picture(path := tmp_path / f"a{suffix}", pixels)
    assert np.array_equal(read_picture(path).pixels, pixels)


@needs_data
def test_public_files():
    for path in sorted((DATA / "formats").rglob("*.*")):
        if path.parent.name == "pngsuite" and path.name.startswith("x"):
            with pytest.raises(ReadError):
                load(path)
        else:
            pixels = load(path)[0]
            assert pixels.shape[2:] in ((), (3,)), path.name
            assert pixels.shape[1] > pixels.shape[0] or not path.name.startswith("Landscape")


@pytest.mark.parametrize(("kind", "grey"), [("unspecified", 0.25), ("assocalpha", 0.75), ("unassalpha", 0.625)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_each_meaning_of_a_tiffs_extra_channel(tmp_path, kind, grey, dtype):
    pixels = quantized(np.full((4, 4, 4), (0.25, 0.25, 0.25, 0.5)), dtype)
    tifffile.imwrite(tmp_path / "a.tif", pixels, photometric="rgb", extrasamples=[kind])
    assert seen(tmp_path / "a.tif") == pytest.approx(grey, abs=0.005)
