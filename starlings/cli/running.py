"""The command that runs a scene with no picture."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from starlings.analysis.summary import summarise
from starlings.cli.console import counting, say
from starlings.cli.options import (
    Assignments,
    Plugins,
    SceneName,
    Seed,
    duration,
    scene_options,
    seconds_option,
)
from starlings.engine.errors import StarlingsError, counted
from starlings.engine.world import World
from starlings.files.atomic import refuse_to_overwrite
from starlings.files.recorder import Recorder
from starlings.loading import DEFAULT_SCENE, open_scene, populate

_TICKS_AT_ONCE = 20


def run(
    scene: SceneName = DEFAULT_SCENE,
    seconds: Annotated[float | None, seconds_option("How long to simulate.")] = None,
    record: Annotated[
        Path | None, typer.Option("--record", metavar="FILE.arrows", help="Write a recording of the flight.")
    ] = None,
    rate: Annotated[
        float | None,
        typer.Option(
            "--rate",
            metavar="HZ",
            help="Frames to record in each simulated second. By default, 10 in each second of playback.",
        ),
    ] = None,
    timing: Annotated[
        bool, typer.Option("--timing", help="List the systems, and the time that each took.")
    ] = False,
    seed: Seed = None,
    assignments: Assignments = None,
    plugins: Plugins = None,
) -> None:
    """Simulate a scene as fast as possible, and describe its flocks and their flight budgets."""
    if record is not None:
        refuse_to_overwrite(record, scene, *(plugins or []))
        if record.suffix.lower() != ".arrows":
            raise StarlingsError(
                f"Cannot record to {record}. End its name with .arrows; export makes CSV of that."
            )
    elif rate is not None:
        raise StarlingsError("--rate is the rate of a recording. Add --record FILE.arrows, or leave it out.")
    options = scene_options(seed, assignments, plugins)
    world = populate(open_scene(scene, **options, extras=["budget"]))
    if timing:  # A rehearsal does the compiling, which would otherwise swamp the figures.
        populate(open_scene(scene, **options, extras=["budget"])).step(2)
        world.schedule.timed = True
    started = time.perf_counter()
    if record is None:
        simulate(world, duration(world, seconds))
    else:
        recorder = Recorder(record, world, rate=rate)
        _simulate_into(recorder, world, duration(world, seconds))
    print(
        f"Simulated {world.time:g} s ({world.clock.ticks:,} ticks) in {time.perf_counter() - started:.2f} s."
    )
    if record is not None:
        print(f"Wrote {_contents(recorder)}")
    for name, flock in world.flocks.items():
        print(f"\n{name}: {counted(len(flock), 'bird')}")
        figures = summarise(flock)
        for label, text in figures.items():
            print(f"  {label:{max(map(len, figures))}}  {text}")
    if timing:
        print(f"\n{world.schedule}")


def simulate(
    world: World, seconds: float, activity: str = "Simulating", step: Callable[[int], None] | None = None
) -> None:
    """Run the whole number of ticks that is nearest to so many seconds."""
    ticks = round(seconds / world.clock.step)
    for done in counting(-(-ticks // _TICKS_AT_ONCE), activity):
        (step or world.step)(min(_TICKS_AT_ONCE, ticks - done * _TICKS_AT_ONCE))


def _simulate_into(recorder: Recorder, world: World, seconds: float) -> None:
    try:
        with recorder:
            simulate(world, seconds, "Recording", recorder.step)
    except BaseException:
        if recorder.frame_count:
            say(f"Stopped at {world.time:g} s. Kept {_contents(recorder)}")
        raise


def _contents(recorder: Recorder) -> str:
    return f"{counted(recorder.frame_count, 'frame')} in {recorder.path}"
