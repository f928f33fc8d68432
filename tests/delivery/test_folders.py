import csv
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import data
from support import save, save_clip, texture

import moire
from moire.batch import checks, loop, workers
from moire.photos import copies


def shrunk(pixels, name, width=200, method=Image.LANCZOS):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).resize((width, round(width * len(pixels) / pixels.shape[1])), method).save(name)


def paired(done):
    return {Path(each["file"]).name: Path(each.get("original") or "none").name for each in done.records}


@pytest.fixture
def shop(cli, striped):
    for name, pixels in {"shirt": striped, "pilot": data.astronaut(), "rocket": data.rocket()}.items():
        save(Path("photos", f"{name}.png"), pixels / 255, compress_level=1)
    shrunk(striped, "site/shirt-300w.jpg", 300, Image.NEAREST)
    shrunk(striped[:, 200:1000], "site/9f3a.webp")
    shrunk(data.astronaut(), "site/rocket-small.jpg")  # named after the wrong one
    shrunk(data.rocket()[:, ::-1], "site/deep/77.png")
    return {"shirt-300w.jpg": "shirt", "9f3a.webp": "shirt", "rocket-small.jpg": "pilot", "77.png": "rocket"}


@pytest.mark.slow
def test_copies_are_paired_by_name_or_content_and_a_stray_is_an_error(cli, shop):
    shrunk(data.chelsea(), "site/cat.jpg")
    done = cli("check", "photos", "site", "--json", "--jobs", 2)
    assert paired(done) == {copy: f"{original}.png" for copy, original in shop.items()} | {"cat.jpg": "none"}
    [stray] = [each for each in done.records if "error" in each]
    assert (done.status, "No original of site/cat.jpg" in stray["error"], "verdict" in stray) == (2, True, False)
    in_python = [each.to_dict() for each in moire.check_many("photos", "site", jobs=1)]
    assert [each.get("score") for each in in_python] == pytest.approx([each.get("score") for each in done.records])


@pytest.mark.slow
def test_the_gate_the_table_and_the_advice(cli, shop):
    done = cli("check", "photos", "site", "--fail-on", "faint", "--csv", "out.csv")
    assert (done.status, "-filter Lanczos -resize" in done.out) == (1, True)
    with Path("out.csv").open(encoding="utf-8-sig") as file:
        rows = {Path(row["file"]).name: row for row in csv.DictReader(file)}
    assert (rows["9f3a.webp"]["original"], rows["9f3a.webp"]["crop_x"]) == (str(Path("photos/shirt.png")), "200")
    Path("site/shirt-300w.jpg").unlink()
    assert cli("check", "photos", "site", "--fail-on", "faint").status == 0


@pytest.mark.slow
def test_colours_of_one_garment_and_shots_nearly_alike_are_told_apart(cli):
    shots = {}
    for name, colour in {
        "red": (1, 0.4, 0.4),
        "green": (0.4, 1, 0.4),
        "blue": (0.4, 0.4, 1),
        "pale": (1, 1, 1),
    }.items():
        shots[name] = data.astronaut().copy()
        shots[name][260:, 60:330] = shots[name][260:, 60:330].mean(axis=2, keepdims=True) * colour
    shots["nodding"] = shots["red"].copy()
    shots["nodding"][30:200, 150:310] = shots["red"][22:192, 144:304]
    for number, (name, pixels) in enumerate(shots.items()):
        save(Path("photos", f"{name}.png"), pixels / 255, compress_level=1)
        shrunk(pixels[20:, :480], f"site/{number}.jpg")
    assert paired(cli("check", "photos", "site", "--json")) == {f"{n}.jpg": f"{k}.png" for n, k in enumerate(shots)}


def test_pairing_decodes_each_file_only_a_few_times(cli, monkeypatch):
    for number in range(12):
        pixels = np.uint8(255 * texture((300, 200), number, slope=1.4).clip(0, 1))
        save(Path("photos", f"{number}.png"), pixels / 255)
        shrunk(pixels, f"site/{'abcdefghijkl'[number]}.png", 150)
    placed, real = [], checks.placed_copy
    monkeypatch.setattr(checks, "placed_copy", lambda *pair: placed.append(1) or real(*pair))
    monkeypatch.setattr(loop, "workers_for", lambda *_: workers.ThisProcess())
    assert {each.verdict for each in moire.check_many("photos", "site", jobs=1)} == {"clean"}
    assert 12 <= len(placed) <= 2 * 12


@pytest.fixture
def five_originals(cli):
    """The copy is of the last."""
    for number in range(5):
        pixels = np.uint8(255 * texture((300, 200), number, slope=1.4).clip(0, 1))
        save(Path(f"{number}.png"), pixels / 255)
    shrunk(pixels, "copy.png", 150)
    return tuple(f"{number}.png" for number in range(5))


def original_among(rivals, others=()):
    [result] = checks.CheckJob("copy.png", ".", 100, rivals, others).run()
    return result.analysis.original


def test_a_copy_is_not_compared_with_rivals_in_which_it_was_not_placed(five_originals, monkeypatch):
    compared, real = [], copies.changes_in
    monkeypatch.setattr(copies, "changes_in", lambda *pair: compared.append(1) or real(*pair))
    assert (original_among(five_originals[::-1]), len(compared)) == ("4.png", 1)


@pytest.mark.parametrize("rivals", [2, 5])
def test_only_the_first_of_many_wrong_originals_is_searched_in_full(five_originals, monkeypatch, rivals):
    hints, real = [], copies.place
    monkeypatch.setattr(copies, "place", lambda original, copy, like: hints.append(like) or real(original, copy, like))
    assert (original_among(five_originals[:rivals], five_originals[rivals:]), hints.count(None)) == ("4.png", 1)


def test_a_copy_that_the_short_search_misses_is_still_paired(five_originals):
    Image.open("copy.png").transpose(Image.ROTATE_90).save("copy.png")
    assert original_among(five_originals[:2], five_originals[2:]) == "4.png"


@pytest.mark.slow
def test_resuming_redoes_a_copy_whose_original_changed(cli, shop):
    first = cli("check", "photos", "site", "--resume", "--json")
    assert cli("check", "photos", "site", "--resume", "--json").records == first.records
    assert "4 came from the earlier run" in cli("check", "photos", "site", "--resume").out
    save(Path("photos/shirt.png"), data.chelsea() / 255)
    assert list(paired(cli("check", "photos", "site", "--resume", "--json")).values()).count("none") == 2


def test_bad_input_names_its_cause(cli, shop):
    Path("empty").mkdir()
    save_clip("a.avi", [texture((64, 48))] * 3)
    shrunk(data.astronaut(), "small.png", 150)
    for arguments, cause in [
        (("small.png", "photos/pilot.png"), "swapped"),
        (("photos/pilot.png", "a.avi"), "it is a clip, and that is a picture"),
        (("a.avi", "small.png"), "it is a picture, and that is a clip"),
        (("empty", "site"), "empty"),
        (("photos", "empty"), "empty"),
        (("photos", "photos"), "named twice"),
        (("photos/rocket.png", "small.png"), "another picture"),
    ]:
        done = cli("check", *arguments)
        assert (done.status, cause in done.err, "clean" in done.out) == (2, True, False), arguments


@pytest.mark.slow
def test_a_cluster_gives_the_same_records(cli, shop):
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings) as local:
        remote = cli("check", "photos", "site", "--json", "--scheduler", local.scheduler_address)
    assert remote.records == cli("check", "photos", "site", "--json").records


def test_several_sizes_and_resizers_print_as_one_table_with_a_choice(cli, shop):
    flags = "--width 300 --width 400 --resizer nearest --resizer opencv:linear --resizer pillow:lanczos"
    lines = cli("analyze", "photos/shirt.png", *flags.split()).out.splitlines()
    assert [line.split()[0] for line in lines[2:5]] == ["nearest", "opencv:linear", "pillow:lanczos"]
    assert "Choose pillow:lanczos" in lines[5]
