"""The command line. Each command imports its heavy libraries itself, so that `--help` is instant."""

import glob
import io
import os
import signal
import sys
from typing import Annotated

import typer

import moire
from moire.cli import analyze, audit, chart, compare, demo, live, measure, predict, resize, spectrum, unfold, wheel
from moire.cli.printing import complain
from moire.errors import ArgumentError as ArgumentError, MoireError
from moire.names import without_secrets

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
for command in (
    analyze.analyze,
    compare.compare,
    spectrum.spectrum,
    live.live,
    chart.chart,
    measure.measure,
    audit.audit,
    resize.resize,
    unfold.unfold,
    wheel.wheel,
    demo.demo,
):
    app.command()(command)
app.add_typer(predict.app, name="predict")


def _version(wanted: bool) -> None:
    if wanted:
        print(f"moire {moire.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version and stop.")
    ] = False,
) -> None:
    """Find where an image will show moiré, at what frequency and why. Start with: moire demo"""


def run(arguments: list[str]) -> int:
    """The exit status of one call."""
    if arguments in ([], ["predict"]):
        arguments = [*arguments, "--help"]
    try:
        return int(typer.main.get_command(app).main(arguments, "moire", standalone_mode=False) or 0)
    except MoireError as error:
        complain(str(error))
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        message = error.format_message()
        for address in (argument for argument in arguments if "://" in argument):
            message = message.replace(address, without_secrets(address))
        stop = "" if message.endswith((".", "?")) else "."
        complain(f"{message}{stop} See: {context.command_path if context else 'moire'} --help")
    except MemoryError:
        complain("There is not enough memory. Close other programs, or use a smaller picture or size.")
    except (KeyboardInterrupt, typer.Abort):
        return 130
    return 2


def expanded(arguments: list[str]) -> list[str]:
    return [name for each in arguments for name in ({"*", "?"} & set(each) and sorted(glob.glob(each))) or [each]]  # noqa: PTH207


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # As Ctrl-C does, these release the camera, close a recording, and end what an audit started.
    for ending in (getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP")):
        if ending and signal.getsignal(ending) != signal.SIG_IGN:
            signal.signal(ending, signal.default_int_handler)
    # Windows opens a camera for many seconds without this, and its shells leave wildcards to the program.
    os.environ.setdefault("OPENCV_VIDEOIO_MSMF_ENABLE_HW_TRANSFORMS", "0")
    status = run(expanded(sys.argv[1:]) if os.name == "nt" else sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError:  # already reported; without this, Python reports it again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
