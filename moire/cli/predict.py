import math
from pathlib import Path
from typing import Annotated, Any

import typer

from moire.cli import options, printing
from moire.errors import ArgumentError
from moire.io.output import check_figure_path

app = typer.Typer(help="Work out an alias from the folding formula, with no picture.")


@app.command()
def resize(
    frequency: Annotated[
        str, typer.Option(metavar="FX,FY", help="Cycles per source pixel, across and down; or F@DEG.")
    ],
    scale: Annotated[float, typer.Option(metavar="S", help="Shrink by this factor: 2 halves each side.")],
    as_json: options.AsJson = False,
) -> None:
    """What lines of a given frequency become when a picture is shrunk."""
    from moire import theory
    from moire.arrays import pair
    from moire.photos.report import text

    try:
        vector = pair(_polar(frequency) if "@" in frequency else [float(part) for part in frequency.split(",")])
    except ValueError:
        raise ArgumentError(
            f"Cannot read the frequency {frequency!r}. Give cycles per pixel across and down, as in --frequency=0.22,0."
        ) from None
    alias = pair(theory.canonical(theory.alias(vector, scale).round(9)))
    aliased = bool(theory.is_aliased(vector, scale))
    if as_json:
        printing.record(
            {"frequency": pair(theory.canonical(vector)), "scale": scale, "alias": alias, "aliased": aliased}
        )
    else:
        printing.say(text.resize_prediction(vector, scale, alias, aliased))


@app.command()
def wheel(
    speed: Annotated[
        float, typer.Option(metavar="REV_PER_S", help="Revolutions a second, counter-clockwise positive.")
    ],
    fps: Annotated[float, typer.Option(metavar="N", help="Frames a second.")],
    spokes: Annotated[int, typer.Option(metavar="K", help="How many identical spokes the wheel has.")] = 1,
    animation: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Animate it, as .gif or .mp4.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """How fast, and which way, a wheel seems to turn on film."""
    from moire import theory
    from moire.motion import text

    apparent = round(float(theory.apparent_speed(speed, fps, spokes)), 9)
    if as_json:
        aliased = abs(apparent - speed) > 1e-8
        printing.record({"speed": speed, "fps": fps, "spokes": spokes, "apparent": apparent, "aliased": aliased})
    else:
        printing.say(text.wheel_prediction(speed, fps, spokes, apparent))
    if animation:
        from moire.motion.wheel_animation import write_animation

        write_animation(animation, speed, fps, spokes)
        printing.say([] if as_json else f"Wrote {animation}.")


@app.command()
def scroll(
    period: Annotated[float, typer.Option(metavar="PX", help="From one line to the next.")],
    speed: Annotated[float, typer.Option(metavar="PX_PER_S", help="Across the lines.")],
    fps: Annotated[float, typer.Option(metavar="N", help="Frames a second.")],
    as_json: options.AsJson = False,
) -> None:
    """How fast, and which way, scrolling lines seem to move."""
    from moire import theory
    from moire.motion import text

    apparent = round(float(theory.apparent_scroll(speed, fps, period)), 9)
    if as_json:
        aliased = abs(apparent - speed) > 1e-8
        printing.record({"period": period, "speed": speed, "fps": fps, "apparent": apparent, "aliased": aliased})
    else:
        printing.say(text.scroll_prediction(period, speed, fps, apparent))


def _polar(spelt: str) -> Any:
    """A frequency vector from F@DEG. Raises ValueError."""
    from moire.arrays import positive
    from moire.theory import frequency_vector

    frequency, _, angle = spelt.partition("@")
    return frequency_vector(positive(float(frequency), "frequency"), float(angle or 0))


def _length(words: str) -> Any:
    return typer.Option(metavar="L", help=words)


@app.command()
def camera(
    pattern_pitch: Annotated[str, _length("From one line or LED to the next, such as 2.6mm.")],
    distance: Annotated[str, _length("From the lens to the pattern, such as 5m or 16ft.")],
    focal_length: Annotated[str, _length("The real one, not its full-frame equivalent, such as 50mm.")],
    f_number: Annotated[float, typer.Option(metavar="N", help="The aperture, such as 4.")],
    pixel_pitch: Annotated[str | None, _length("Such as 6um.")] = None,
    sensor_width: Annotated[str | None, _length("With --pixels, in place of --pixel-pitch.")] = None,
    pixels: Annotated[int | None, typer.Option(metavar="N", help="Pixels across the sensor's width.")] = None,
    focus: Annotated[str | None, _length("A distance, or inf. The default is the pattern.")] = None,
    angle: Annotated[float, typer.Option(metavar="DEG", help="0 means vertical lines.")] = 0.0,
    duty: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The bright share of the pitch; adds harmonics. LEDs: 0.3.")
    ] = None,
    low_pass: Annotated[float, typer.Option(metavar="PX", help="An optical low-pass filter's split, often 0.7.")] = 0.0,
    bayer: Annotated[bool, typer.Option("--bayer/--monochrome", help="Whether the sensor has a colour filter.")] = True,
    figure: options.Figure = None,
    as_json: options.AsJson = False,
) -> None:
    """Whether a screen or a fabric will show moiré on a camera, and at which settings it will not."""
    from moire.camera.prediction import predict_camera

    check_figure_path(figure)
    result = predict_camera(
        pattern_pitch=pattern_pitch,
        distance=distance,
        focal_length=focal_length,
        f_number=f_number,
        pixel_pitch=pixel_pitch,
        sensor_width=sensor_width,
        pixels=pixels,
        focus=focus,
        angle=angle,
        duty=duty,
        low_pass=low_pass,
        bayer=bayer,
    )
    printing.result(result, as_json, figure)


@app.command()
def overlay(
    gratings: Annotated[
        list[str], typer.Option("--grating", metavar="F@DEG", help="Lines per unit of length, and angle. Give two.")
    ],
    figure: options.Figure = None,
    as_json: options.AsJson = False,
) -> None:
    """The fringes that two gratings make when one lies over the other."""
    from moire import theory
    from moire.arrays import pair
    from moire.camera import text

    check_figure_path(figure)
    try:
        first, second = map(_polar, gratings)
    except ValueError:
        raise ArgumentError(
            "Give two gratings, with frequencies above zero: --grating 0.2@0 --grating 0.2@5."
        ) from None
    beat = pair(theory.fringes(first, second))
    period = 1 / math.hypot(*beat) if math.hypot(*beat) > 1e-12 * math.hypot(*first) else None
    angle = float(theory.angle_of(beat)) if period else None
    sentence = text.overlay_prediction(period, angle)
    printing.record({"frequency": beat, "period": period, "angle": angle}) if as_json else printing.say(sentence)
    if figure:
        from moire.camera.prediction_figures import overlay_figure

        printing.figure(overlay_figure(first, second, sentence), figure, as_json)
