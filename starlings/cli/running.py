"""The command that runs a scene with no picture."""

import time
from typing import Annotated

from starlings.analysis.summary import summarise
from starlings.cli.console import birds, counting
from starlings.cli.options import (
    Assignments,
    Plugins,
    SceneName,
    Seed,
    duration,
    scene_options,
    seconds_option,
)
from starlings.engine.world import World
from starlings.loading import DEFAULT_SCENE, open_scene, populate

_TICKS_AT_ONCE = 20


def run(
    scene: SceneName = DEFAULT_SCENE,
    seconds: Annotated[float | None, seconds_option("How long to simulate.")] = None,
    seed: Seed = None,
    assignments: Assignments = None,
    plugins: Plugins = None,
) -> None:
    """Simulate a scene as fast as possible, and describe its flocks and their flight budgets."""
    world = populate(open_scene(scene, **scene_options(seed, assignments, plugins), extras=["budget"]))
    started = time.perf_counter()
    simulate(world, duration(world, seconds))
    print(
        f"Simulated {world.time:g} s ({world.clock.ticks:,} ticks) in {time.perf_counter() - started:.2f} s."
    )
    for name, flock in world.flocks.items():
        print(f"\n{name}: {birds(len(flock))}")
        figures = summarise(flock)
        for label, text in figures.items():
            print(f"  {label:{max(map(len, figures))}}  {text}")


def simulate(world: World, seconds: float) -> None:
    """Run the whole number of ticks that is nearest to so many seconds."""
    ticks = round(seconds / world.clock.step)
    for done in counting(-(-ticks // _TICKS_AT_ONCE), "Simulating"):
        world.step(min(_TICKS_AT_ONCE, ticks - done * _TICKS_AT_ONCE))
