"""The real window, on a virtual screen, with real key and mouse events."""

import re
import subprocess
import sys
import time

import numpy as np
import pytest


class Player:
    def __init__(self, process, environment, screen):
        self.process, self.environment, self.screen = process, environment, screen
        self.window = self.until(lambda: self.xdotool("search", "--onlyvisible", "--pid", process.pid))
        self.until(lambda: "50 birds" in self.title())
        self.xdotool("windowmove", self.window, 0, 0, "windowfocus", self.window, "mousemove", 100, 100)

    def xdotool(self, *words):
        command = ["xdotool", *map(str, words)]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True).stdout.strip()

    def until(self, condition):
        for _ in range(600):
            if result := condition():
                return result
            assert self.process.poll() is None, self.process.stderr.read()
            time.sleep(0.1)
        pytest.fail("The window did not respond.")

    def title(self):
        return self.xdotool("getwindowname", self.window)

    def time(self):
        return float(re.search(r"([\d.]+) s", self.title())[1])

    def brightness(self):
        pixels = np.frombuffer(self.screen.read_bytes()[-800 * 600 * 4 :], np.uint8)
        return pixels.reshape(600, 800, 4)[..., :3].mean(axis=2)

    def still(self):
        """The screen, once it has stopped changing."""
        before = self.brightness()
        for _ in range(100):
            time.sleep(0.3)
            if np.array_equal(before, before := self.brightness()):
                return before
        pytest.fail("The picture did not come to rest.")

    def after(self, *words):
        before = self.still()
        self.xdotool(*words)
        self.until(lambda: not np.array_equal(before, self.brightness()))
        return self.still()


@pytest.fixture
def player(xvfb, tmp_path):
    command = [
        sys.executable,
        "-m",
        "starlings",
        "play",
        "--size",
        "480x270",
        "--set=flocks.starlings.count=50",
        "--set=flocks.starlings.leadership={rule='relay', rate=1e6, persistence_time=inf, turn_rate=0}",
    ]
    with subprocess.Popen(command, env=xvfb, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield Player(process, xvfb, tmp_path / "Xvfb_screen0")
        finally:
            process.kill()


def horizon(screen):
    return screen[:270, :480].mean(axis=1).argmin()


def birds(screen):
    return (screen[:180, :480] < 90).sum()


def test_the_window_plays_pauses_orbits_zooms_resizes_and_quits(player):
    player.until(lambda: player.time() > 0.2)
    player.xdotool("key", "space")
    player.until(lambda: "paused" in player.title())
    paused_at, start = player.time(), player.still()
    assert birds(start) > 50

    assert not np.array_equal(player.after("key", "l"), start)
    assert np.array_equal(player.after("key", "l"), start)

    nearer = player.after("click", "--repeat", 3, 4)
    assert birds(nearer) > 1.5 * birds(start)
    assert birds(player.after("key", "minus", "minus", "minus")) == pytest.approx(birds(start), rel=0.05)

    dragged = player.after("mousedown", 1, "sleep", 0.2, "mousemove", 100, 160, "sleep", 0.2, "mouseup", 1)
    assert horizon(dragged) < horizon(start) - 50
    assert horizon(player.after("keydown", "Down", "sleep", 0.25, "keyup", "Down")) != horizon(dragged)

    assert not start[270:].any()
    assert player.after("windowsize", player.window, 700, 500)[:500, :700].all()

    assert player.time() == paused_at
    player.xdotool("key", "space")
    player.until(lambda: player.time() > paused_at)
    player.xdotool("key", "Escape")
    assert player.process.wait(60) == 0


def test_play_and_render_finish_by_themselves_where_there_is_a_display(xvfb, tmp_path):
    for words in (["play"], ["render", "-o", "picture.png"]):
        command = [sys.executable, "-m", "starlings", *words, "--seconds", "0.1", "--size", "64x48"]
        subprocess.run(command, env=xvfb, cwd=tmp_path, check=True)
    assert {path.name for path in tmp_path.iterdir()} == {"Xvfb_screen0", "picture.png"}
