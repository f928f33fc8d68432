import io

import numpy as np
import pytest
from PIL import Image, ImageOps
from skimage import data
from support import DATA, apart, grating, inside, needs_data, quantized, wrapped

import moire

WHOLE, PATCH = (0, 0, 1200, 800), (480, 240, 320, 320)
# ImageMagick's words before and after the resize, and the part that the copy then shows.
EDITS = {
    "plain": ("", "", WHOLE),
    "cropped": ("-crop 700x600+333+91 +repage", "", (333, 91, 700, 600)),
    "padded": ("", "-background black -gravity center -extent 340x340", WHOLE),
    "mirrored": ("", "-flop", WHOLE),
    "turned": ("", "-rotate 90", WHOLE),
    "sharpened": ("", "-unsharp 0x1+1+0", WHOLE),
    "retoned": ("", "-gamma 1.4 -modulate 100,130", WHOLE),
    "grey": ("", "-colorspace Gray", WHOLE),
    "compressed": ("", "-quality 60", WHOLE),
    "logo": ("", "( -size 50x24 xc:lime ) -gravity southeast -composite", WHOLE),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize(("shrink", "verdict"), [("-sample 25%", "moire"), ("-filter Lanczos -resize 25%", "clean")])
def test_no_edit_makes_or_hides_moire(tool, striped, edit, shrink, verdict):
    before, after, crop = EDITS[edit]
    Image.fromarray(striped).save("a.png", compress_level=1)
    tool(f"convert a.png -quality 90 {before} {shrink} {after} b.jpg")
    result = moire.check("a.png", "b.jpg")
    assert (result.verdict, result.file, result.original) == (verdict, "b.jpg", "a.png")
    assert result.crop == pytest.approx(crop, abs=2)
    if verdict == "moire":
        assert inside(result.findings[0].at, PATCH)
        assert apart(result.findings[0].measured, wrapped(np.multiply((0.27, 0.02), 4))) < 0.005
    assert any("logo" in note for note in result.notes) == (edit == "logo")


@pytest.mark.parametrize(("shrink", "verdict"), [("-sample 25%", "moire"), ("-filter Lanczos -resize 25%", "clean")])
def test_lines_that_come_out_lighter_in_linear_light_are_no_bands(tool, striped, shrink, verdict):
    Image.fromarray(striped).save("a.png", compress_level=1)
    tool(f"convert a.png -colorspace RGB {shrink} -colorspace sRGB -depth 8 b.png")
    assert moire.check("a.png", "b.png").verdict == verdict


def test_a_cover_thumbnail_of_libvips_is_placed(tool, striped):
    Image.fromarray(striped).save("a.png", compress_level=1)
    tool("vips thumbnail a.png b.webp 200 --height 200 --crop centre")
    assert moire.check("a.png", "b.webp").crop == pytest.approx((200, 0, 800, 800), abs=3)


def test_an_orientation_tag_and_an_enlargement_are_no_aliasing(tmp_path):
    photo, tags = Image.fromarray(data.coffee()), Image.Exif()
    tags[0x0112] = 6
    photo.save(tmp_path / "a.jpg", exif=tags, quality=95)
    upright = ImageOps.exif_transpose(Image.open(tmp_path / "a.jpg"))
    for copy in (upright.resize((200, 300)), photo.resize((300, 200)), upright.resize((800, 1200), Image.LANCZOS)):
        result = moire.check(tmp_path / "a.jpg", copy)
        assert (result.verdict, result.crop) == ("clean", (0, 0, 400, 600))


def test_a_copy_that_is_nearly_all_bands_is_still_placed():
    photo = np.ones((900, 900))
    y, x = np.indices(photo.shape)
    figure = abs(x - 450) < 70 + 30 * np.sin(y / 70) + y / 30
    photo[figure] = (grating((900, 900), (0.22, 0.02), 0.2) * (0.8 + 0.2 * np.sin(y / 23)))[figure]
    result = moire.check(photo, photo[102:900:4, 62:860:4])
    assert (result.verdict, result.crop) == ("moire", pytest.approx((60, 100, 800, 800), abs=4))


@pytest.mark.parametrize("cycles", [0.17, 0.31, 0.35, 0.38, 0.42])
@pytest.mark.parametrize("contrast", [1, 0.3])
def test_stripes_that_the_copy_only_just_holds_do_not_shift_it(cycles, contrast):
    scene = np.asarray(Image.fromarray(data.camera()).resize((900, 900), Image.BICUBIC)) / 255
    scene = 0.5 + contrast * (scene - 0.5)
    scene[100:800, 100:800] = grating((700, 700), (0.002, cycles / 4), 0.35)
    photo = Image.fromarray(np.uint8(255 * scene))
    result = moire.check(photo, photo.crop((40, 60, 840, 860)).resize((200, 200), Image.LANCZOS))
    assert (result.verdict, result.crop) == ("clean", (40, 60, 800, 800))


@pytest.mark.slow
def test_what_cannot_be_placed_is_an_error_that_says_why(striped):
    sharp = data.astronaut()
    small = np.asarray(Image.fromarray(sharp).resize((160, 160), Image.LANCZOS))
    for original, copy, cause in [
        (striped, small, "another picture"),
        (small, sharp, "swapped"),
        (sharp[100:300, 150:350], sharp, "swapped"),
        (striped, np.full((100, 150), 0.5), "another picture"),
    ]:
        with pytest.raises(moire.ReadError, match=cause):
            moire.check(original, copy)


class Tensor:
    """What moire relies on in PyTorch's, which numpy cannot read while it has a gradient."""

    def __init__(self, values, is_attached=True):
        self.values, self.shape, self.is_attached = values, values.shape, is_attached

    def detach(self):
        return Tensor(self.values, is_attached=False)

    def cpu(self):
        return self

    def is_floating_point(self):
        return False

    def numpy(self):
        assert not self.is_attached
        return self.values


OUTPUTS = {
    "image": lambda pixels: Image.fromarray(pixels),
    "channels first": lambda pixels: pixels.transpose(2, 0, 1) / np.float32(255),
    "a batch of one": lambda pixels: Tensor(pixels.transpose(2, 0, 1)[None] / np.float32(255)),
    "normalised": lambda pixels: ((pixels / 255 - (0.485, 0.456, 0.406)) / (0.229, 0.224, 0.225)).transpose(2, 0, 1),
    "blue first": lambda pixels: pixels[..., ::-1].astype(np.float32),
}


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize(("method", "verdict"), [(Image.NEAREST, "moire"), (Image.LANCZOS, "clean")])
def test_a_data_loaders_transform_is_judged(striped, output, method, verdict):
    def transform(image):
        return OUTPUTS[output](np.asarray(image.resize((384, 256), method).crop((80, 16, 304, 240))))

    result = moire.check(striped, transform)
    assert (result.verdict, result.target_size) == (verdict, (224, 224))
    assert result.crop == pytest.approx((250, 50, 700, 700), abs=2)


def test_analyze_follows_a_function_that_crops(striped):
    def middle(pixels, size):
        return np.asarray(Image.fromarray(pixels).resize((384, 256), Image.NEAREST))[16:240, 80:304]

    assert moire.analyze(striped, width=224, height=224, resizer=middle).verdict == "moire"


def test_many_pictures_in_memory_are_taken_one_at_a_time(striped):
    taken = []

    def pictures():
        for each in (striped, striped[:200], np.zeros((2, 2, 7, 7, 7))):
            taken.append(each)
            yield each

    results = moire.check_many(pictures(), lambda image: np.asarray(image)[::4, ::4])
    assert (next(results).verdict, len(taken)) == ("moire", 1)
    assert [type(each) for each in results] == [moire.Check, moire.Failure]
    analyses = moire.analyze_many(
        pictures(), scale=4, resizer=lambda pixels, size: Image.fromarray(pixels).resize(size, 0)
    )
    assert [getattr(each, "verdict", None) for each in analyses] == ["moire", "clean", None]


def test_weak_lines_at_the_nyquist_limit_are_texture_and_strong_ones_moire():
    lines = quantized(grating((800, 600), (0.14, 0.004), 0.16))
    verdicts = [moire.analyze(lines, scale=4, resizer=name).verdict for name in ("pillow:lanczos", "nearest")]
    assert verdicts == ["clean", "moire"]


@needs_data
@pytest.mark.slow
def test_good_jpeg_copies_of_natural_photos_are_hardly_ever_flagged():
    verdicts = []
    for path in sorted((DATA / "natural").glob("*.*")):
        photo = ImageOps.exif_transpose(Image.open(path)).convert("RGB")
        for scale in (1.6, 2.3, 3.4):
            copy = io.BytesIO()
            photo.resize([round(side / scale) for side in photo.size], Image.LANCZOS).save(copy, "JPEG", quality=75)
            verdicts.append(moire.check(photo, copy).verdict)
    assert verdicts.count("clean") >= 0.98 * len(verdicts) > 0
