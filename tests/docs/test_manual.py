import importlib
import json
import re
import runpy
import shlex
import shutil

import pytest
from support import ROOT

import moire

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
MAKE = runpy.run_path(str(ROOT / "docs" / "make.py"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def calls(page, language):
    lines = (line.removeprefix("$ ") for block in blocks(page, language) for line in block.splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("moire ")]


@pytest.mark.parametrize("page", [p for p in PAGES if calls(p, "sh") or blocks(p, "python")], ids=lambda p: p.name)
@pytest.mark.slow
def test_the_examples_run(page, cli):
    shutil.copytree(ROOT / "sample_images", "sample_images")
    for call in calls(page, "sh"):
        done = cli(*call)
        assert (done.status, done.err) == (0, ""), call
    for block in blocks(page, "python"):
        exec(block, {})


def test_the_examples_that_need_a_camera_or_a_photo_are_spelt_rightly():
    commands = dict(MAKE["commands"]())
    for name, *arguments in (call for page in PAGES for call in calls(page, "console")):
        assert commands[f"moire {name}"].make_context(name, arguments).params


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, heading in re.findall(r"\]\(([^)#:]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        assert (page.parent / file).exists(), file
        if heading:
            titles = re.findall(r"^#+ (.*)", (page.parent / file).read_text(encoding="utf-8"), re.M)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


@pytest.mark.parametrize("name", MAKE["PAGES"])
def test_the_reference_is_current(name):
    assert (ROOT / "docs" / name).read_text(encoding="utf-8") == MAKE["PAGES"][name](), "run: python docs/make.py"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_small_shows_pictures_and_uses_the_public_api(path):
    cells = [cell for cell in json.loads(path.read_text(encoding="utf-8"))["cells"] if cell["cell_type"] == "code"]
    code = "\n".join("".join(cell["source"]) for cell in cells)
    assert path.stat().st_size < 600_000
    assert sum("image/png" in output.get("data", {}) for cell in cells for output in cell["outputs"]) >= 3
    assert not re.search(r"(from|import) moire\.|\._", code)
    for module, name in re.findall(r"\b(moire|theory|targets)\.(\w+)", code):
        assert name in (moire if module == "moire" else importlib.import_module(f"moire.{module}")).__all__
