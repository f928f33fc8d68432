import warnings

import pytest

from moire.drawing import fonts
from moire.drawing.sheet import Sheet
from moire.names import title_name


@pytest.fixture
def installed(monkeypatch):
    """Leave only these of Matplotlib's own families to fall back on."""
    everything = fonts._installed()

    def keep(*families):
        monkeypatch.setattr(fonts, "_installed", lambda: {name: everything[name] for name in families})
        fonts._family_with.cache_clear()

    yield keep
    fonts._family_with.cache_clear()


@pytest.mark.parametrize("weight", ["normal", "bold"])
@pytest.mark.parametrize("name", ["縞のシャツ", "한글", "ภาพถ่าย", "صورة", "फोटो", "👔\ufe0f", "\ue000\U000e0fff"])
def test_no_name_draws_as_boxes_or_prints_a_warning(name, weight, caplog):
    sheet = Sheet(600, 60)
    with warnings.catch_warnings(action="error"):  # Matplotlib warns of each box
        sheet.text(10, 10, f"{name}.png", weight=weight)
        sheet.png()
    assert caplog.records == []


def test_a_font_that_has_the_character_is_used(installed):
    installed("STIXGeneral")
    assert fonts.drawable("の.png") == ("の.png", ["DejaVu Sans", "STIXGeneral"])


def test_a_font_that_is_gone_is_passed_over(installed, monkeypatch, tmp_path):
    installed()
    monkeypatch.setattr(fonts, "_installed", lambda: {"Gone": str(tmp_path / "gone.ttf")})
    assert fonts.drawable("縞")[0] == "[1 CJK character]"


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("縞のシャツ_2.png", "[5 CJK characters]_2.png"),
        ("ภาพถ่าย.png", "[7 Thai characters].png"),
        ("👔.png", "[necktie].png"),
        ("moire\u0301 шифт.png", "moiré шифт.png"),
    ],
)
def test_with_no_font_a_name_is_described(installed, name, shown):
    installed()
    assert fonts.drawable(name) == (shown, ["DejaVu Sans"])


def test_a_long_title_is_cut_by_its_width_and_stays_on_the_sheet():
    assert title_name(f"folder/{'縞' * 60}.png") == f"…{'縞' * 21}.png"
    sheet = Sheet(600, 60)
    sheet.text(30, 10, title_name("W" * 60), 17, weight="bold")
    assert sheet.figure.texts[0].get_window_extent().x1 < 600
