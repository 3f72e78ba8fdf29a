"""The commands that read scenes and do not run them."""

from starlings.catalogue import bundled_scenes
from starlings.cli.options import Assignments, Plugins, SceneName, Seed, note_idle_plugins, scene_options
from starlings.engine.errors import counted
from starlings.engine.input_hints import printable
from starlings.engine.scene.reader import Origin
from starlings.engine.scene.timeline import timeline_of
from starlings.loading import open_scene


def check(
    scene: SceneName, seed: Seed = None, assignments: Assignments = None, plugins: Plugins = None
) -> None:
    """Check a scene, and say what is in it."""
    world = open_scene(scene, **scene_options(seed, assignments, plugins))
    note_idle_plugins(world, plugins)
    origin = world[Origin]
    print(f"{scene} is valid: seed {world.seed}, {world.clock.step:g} s a tick.")
    for name, flock in world.flocks.items():
        birds = counted(origin.counts[name], "bird")
        print(f"  {printable(name)}: {birds}, {origin.models[name]}, {flock.dimensions}D")
    if cues := timeline_of(world).cues:
        print(f"  {counted(len(cues), 'cue')}, until {max(cue.at + cue.over for cue in cues):g} s")


def scenes() -> None:
    """List the bundled scenes."""
    names = bundled_scenes()
    for name in names:
        print(f"{name:{max(map(len, names))}}  {open_scene(name)[Origin].description}")
