"""Saved states on the command line."""

from pathlib import Path

import pytest

import starlings
from starlings.cli import running
from starlings.components import Flight
from starlings.files.recording import Recording
from starlings.player.playing import Player
from starlings.player.tuning import StateTuning

START = "run", "stardisplay", "--seed", 3, "--set", "flocks.starlings.count=40", "--seconds"
RESUME = "run", "--resume", "a.state", "--seconds"
PLUGIN = """
from starlings import Column, Component, Random, column, system
class Luck(Component):
    total: Column = column()
@system(phase="observe")
def gamble(luck: Luck, random: Random):
    luck.total += random.uniform()
"""


@pytest.fixture
def state(command):
    assert command(*START, 0.115, "--save", "a.state")[1].splitlines()[1] == "Wrote a.state"
    return Path("a.state")


def test_two_runs_write_the_file_and_the_figures_of_one(command, state):
    status, out, err = command(*RESUME, 0.185, "--save", "b.state")
    whole = command(*START, 0.3, "--save", "c.state")[1]
    assert (status, err) == (0, "")
    assert out.startswith("Simulated 0.185 s (37 ticks)")
    assert out.splitlines()[0].endswith("The time is now 0.3 s.")
    assert out.splitlines()[2:] == whole.splitlines()[2:]
    assert Path("b.state").read_bytes() == Path("c.state").read_bytes()


def test_the_first_command_can_be_repeated_with_resume(command):
    Path("luck.py").write_text(PLUGIN)
    tables = "luck=true", "roost=false", "model=stardisplay", "spawn.spacing=2"
    first = *START, 0.05, "--plugin", "luck.py", *(f"--set=flocks.starlings.{table}" for table in tables)
    command(*first, "--save", "a.state")
    status, _, err = command(*first, "--resume", "a.state", "--save", "b.state", "--timing")
    assert (status, err) == (0, "a.state holds its own settings, so stardisplay is not read.\n")
    command(*first, "--seconds", 0.1, "--save", "c.state")
    assert Path("b.state").read_bytes() == Path("c.state").read_bytes()
    status, _, err = command(*RESUME, 1)
    assert status == 2
    assert "it needs the component Luck, the system gamble, from luck.py" in err


def test_a_resumed_run_takes_new_settings_and_records_from_where_it_is(command, state):
    faster = "--set", "flocks.starlings.flight.cruise_speed=12"
    assert command(*RESUME, 0.2, *faster, "--record", "b.arrows", "--save", "b.state")[0] == 0
    assert starlings.restore("b.state").flocks["starlings"][Flight].cruise_speed == 12
    recording = Recording("b.arrows")
    assert (recording.start, recording.end) == pytest.approx((0.115, 0.315))
    assert "cruise_speed = 12.0" in recording.scene


def test_a_world_built_in_python_resumes_too(command):
    world = starlings.World()
    world.add_flock("birds", count=3)
    world.save("a.state")
    assert command(*RESUME, 0.05, "--set", "flocks.birds.flight.noise=0")[1].count("birds: 3 birds") == 1


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("run --resume a.state --seed 4", "a.state was flown with seed 3, which cannot change"),
        ("run --resume a.state --set flocks.starlings.count=41", "count is fixed once a flight has begun"),
        ("run --resume a.state --set flocks.starlings.flight.mas=1", "Did you mean mass?"),
        (
            "run --resume a.state --set flocks.starlings.flight.mass.x=1",
            "is not a setting that the state has",
        ),
        ("run --resume a.state --set flocks.starlings.rost=false", "Did you mean roost?"),
        ("run --resume a.state --set flocks.starlings.roost=false", "is a whole table"),
        ("run --resume a.state --set flocks.starlings.flight.mass=0", "flight.mass must be at least"),
        ("run --resume a.state --set flocks.starlings.neighbourhood.radius=3", "has no effect"),
        ("run --resume a.state --set camera.follow=gulls", "which is not a flock"),
        ("run --resume a.state --save a.state", "would destroy the input, a.state. Choose another name."),
        ("run --resume b.state", "Cannot read b.state"),
        ("run --save dusk.toml", "End its name with .state"),
        ("run --seconds 1e9 --save missing/b.state", "Cannot write missing/b.state"),
        ("run --seconds 1e9 --save .", "it is a folder"),
        ("run a.state", "a.state is a saved state, not a scene. Give it to play, render or run --resume"),
        ("check a.state", "is a saved state, not a scene"),
        ("sweep a.state -o a.csv", "is a saved state, not a scene"),
        ("measure a.state", "is a saved state, not a recording or a table"),
        ("export a.state -o a.csv", "is a saved state, not a recording"),
        ("render b.state -o a.png", "Cannot read b.state"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(command, state, words, said):
    before = state.read_bytes()
    status, out, err = command(*words.split())
    assert (status, out) == (2, "")
    assert said in err.replace("missing\\", "missing/")
    assert (list(Path().iterdir()), state.read_bytes()) == ([state], before)


def test_ctrl_c_leaves_the_old_state(command, state, monkeypatch):
    def interrupt(world, seconds):
        world.step()
        raise KeyboardInterrupt

    before = state.read_bytes()
    monkeypatch.setattr(running, "simulate", interrupt)
    assert command(*START, 1, "--save", state)[0] == 130
    assert (list(Path().iterdir()), state.read_bytes()) == ([state], before)


def test_a_picture_of_a_state_is_that_of_its_scene_at_that_time(command, state):
    command("render", state, "-o", "a.png", "--size", "64x48", "--seconds", 0.085)
    command("render", *START[1:], 0.2, "-o", "b.png", "--size", "64x48")
    assert Path("a.png").read_bytes() == Path("b.png").read_bytes()


def test_the_player_restarts_at_the_state_and_cannot_change_how_it_began(state):
    player = Player(StateTuning(lambda: starlings.restore(state)), "a")
    player.change({("flocks", "starlings", "flight", "noise"): 0.5}, "")
    player.step(5)
    assert (player.world.clock.ticks, player.world.flocks["starlings"][Flight].noise) == (28, 0.5)
    player.restart()
    assert (player.world.clock.ticks, player.world.flocks["starlings"][Flight].noise) == (23, 0.01)
    player.change({("seed",): 1}, "")
    player.save()
    assert "seed cannot change in a saved state" in player.errors["change"]
    assert "A saved state has no scene to save" in player.errors["save"]


def test_the_worlds_that_restarts_at_a_state_have_replaced_are_closed(state):
    tuning, spent = StateTuning(lambda: starlings.restore(state)), []
    for _ in range(2):
        spent.append(tuning.world)
        tuning.restart()
    assert [world.clock.ticks for world in spent] == [23, 23]  # The window may still be showing one.
    tuning.close_spent()
    assert [repr(world) for world in spent] == ["<closed World>"] * 2
    tuning.world.step()
    assert tuning.world.clock.ticks == 24
