import json
import os
import shutil
import signal
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from moire.cli import run

# A shell's background job ignores these, and so would every program that a test starts and then interrupts.
for name in {"SIGINT", "SIGHUP"} & set(dir(signal)):
    if signal.getsignal(signal.Signals[name]) == signal.SIG_IGN:
        signal.signal(signal.Signals[name], signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@dataclass
class Done:
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Call the command line in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        capfd.readouterr()
        status = run([str(argument) for argument in arguments])
        return Done(status, *capfd.readouterr())

    return call


@pytest.fixture(scope="session")
def lacking():
    """Skip for want of a program; in CI, which installs them all, fail instead."""

    def give_up(reason):
        (pytest.fail if os.environ.get("MOIRE_NO_SKIPS") else pytest.skip)(reason)

    return give_up


@pytest.fixture(scope="session")
def program(lacking):
    """The path of the first of these programs that is installed."""
    return lambda *names: next(filter(None, map(shutil.which, names)), None) or lacking(f"{names[0]} is not installed")


@pytest.fixture
def ffmpeg(program, tmp_path, monkeypatch):
    """Run ffmpeg from an empty folder. The last word names what it writes, and comes back as a path."""
    monkeypatch.chdir(tmp_path)

    def call(flags):
        subprocess.run([program("ffmpeg"), "-v", "error", "-nostdin", "-y", *flags.split()], check=True)
        return Path(flags.split()[-1])

    return call


@pytest.fixture(scope="session")
def launch(lacking):
    """Start Chromium with extra flags: the system's, or else Playwright's."""
    from playwright.sync_api import Error, sync_playwright

    system = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:

        def start(*flags):
            try:
                return playwright.chromium.launch(executable_path=system, args=[*quiet, *flags])
            except Error as error:
                if system:
                    raise
                return lacking(f"no Chromium; install it, or run 'playwright install chromium' ({error.name})")

        yield start


@pytest.fixture(scope="session")
def browser(launch):
    with launch() as running:
        yield running
