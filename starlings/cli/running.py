"""The command that runs a scene with no picture."""

import time
from typing import Annotated

from starlings.analysis.summary import summarise
from starlings.cli.console import counting
from starlings.cli.options import Assignments, Plugins, SceneName, Seed, scene_options, seconds_option
from starlings.engine.world import World
from starlings.loading import DEFAULT_SCENE, load

_TICKS_AT_ONCE = 20


def run(
    scene: SceneName = DEFAULT_SCENE,
    seconds: Annotated[float, seconds_option("How long to simulate.")] = 10.0,
    seed: Seed = None,
    assignments: Assignments = None,
    plugins: Plugins = None,
) -> None:
    """Simulate a scene as fast as possible, and describe its flocks at the end."""
    world = load(scene, **scene_options(seed, assignments, plugins))
    started = time.perf_counter()
    simulate(world, seconds)
    print(
        f"Simulated {world.time:g} s ({world.clock.ticks:,} ticks) in {time.perf_counter() - started:.2f} s."
    )
    for name, flock in world.flocks.items():
        print(f"\n{name}: {len(flock):,} birds")
        figures = summarise(flock)
        for label, text in figures.items():
            print(f"  {label:{max(map(len, figures))}}  {text}")


def simulate(world: World, seconds: float) -> None:
    """Run the whole number of ticks that is nearest to so many seconds."""
    ticks = round(seconds / world.clock.step)
    for done in counting(-(-ticks // _TICKS_AT_ONCE), "Simulating"):
        world.step(min(_TICKS_AT_ONCE, ticks - done * _TICKS_AT_ONCE))
