import collections
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pygame
import pytest

import starlings

DOCS = Path(__file__).parent.parent / "docs"
TOOLS = runpy.run_path(DOCS / "make_examples.py")
run_example = TOOLS["run_example"]


@pytest.mark.parametrize("name", sorted(TOOLS["EXAMPLES"].keys() - {"panda_pigeons"}))
def test_an_example_flies_draws_quits_and_is_in_the_manual(name, request):
    if "opengl" in name:
        request.getfixturevalue("opengl")
    names, pixels = run_example(name, 6)
    world = names["game"].world if "game" in names else names["world"]
    assert world.time == pytest.approx(0.1)
    assert len(np.unique(pixels.reshape(-1, 3)[::3], axis=0)) > 5
    page = (DOCS / "gallery.md").read_text(encoding="utf-8")
    assert f"../examples/{name}.py" in page
    assert f"examples/{name}.png" in page


def test_the_custom_system_brings_the_birds_to_its_ring():
    world = run_example("custom_system", 1)[0]["world"]
    flock = world.flocks["gulls"]
    before = np.abs(np.hypot(*flock.positions.T[:2]) - 30).mean()
    world.step(1200)
    assert np.abs(np.hypot(*flock.positions.T[:2]) - 30).mean() < before / 2


def press(*keys):
    def player(frame, names):
        pygame.key.get_pressed = lambda: collections.defaultdict(bool, dict.fromkeys(keys, True))

    return player


def test_the_falcon_answers_the_keys():
    def velocity(*keys):
        return run_example("falcon_game", 20, press(*keys))[0]["game"].falcon.velocity

    assert velocity()[:2] == pytest.approx([11, 0])
    assert velocity(pygame.K_LEFT)[1] > 5
    assert velocity(pygame.K_RIGHT)[1] < -5
    assert velocity(pygame.K_SPACE)[0] > 20


def test_the_game_rewards_a_chase_and_not_idling():
    """One round is too much a matter of luck."""

    def score(seed, chases):
        def play(frame, names):
            if frame == 1:
                names["game"] = names["Game"](names["screen"], seed)
            if chases:
                TOOLS["chase"](frame, names)

        return run_example("falcon_game", 480, play)[0]["game"].score

    chasing, idling = (sum(score(seed, chases) for seed in range(6)) for chases in (True, False))
    assert chasing > 2 * idling + 2


def test_the_shark_follows_the_keys_among_the_tiles_and_time_turns_back():
    names = run_example("reef_game", 60, press(pygame.K_DOWN))[0]
    world = names["world"]
    assert names["shark"].positions[0, 1] > 580
    assert len(world.flocks["fry"]) >= 10
    for flock in world.flocks.values():
        assert world.props["reef"].distance(flock.positions[:, :2]).min() >= 0

    def relent(frame, names):
        press(*[pygame.K_r] * (frame >= 30))(frame, names)

    assert run_example("reef_game", 50, relent)[0]["world"].time == pytest.approx(10 / 60)


PIGEONS = """
import runpy, sys, numpy as np
names, pixels = runpy.run_path(sys.argv[1])["run_example"]("panda_pigeons", 420)
assert 0 < names["perch"].perched.sum() < len(names["flock"])
assert ((pixels.max(axis=2) < 110) & (pixels[..., 2] > pixels[..., 0])).sum() > 1000
"""


@pytest.mark.posix
def test_the_cat_puts_up_some_pigeons_and_panda_draws_them(opengl):
    subprocess.run([sys.executable, "-c", PIGEONS, DOCS / "make_examples.py"], check=True)
    assert "examples/panda_pigeons.png" in (DOCS / "gallery.md").read_text(encoding="utf-8")


def test_the_plugins_model_mills_in_a_scene(tmp_path):
    (tmp_path / "mill.toml").write_text('[flocks.rooks]\nmodel = "mill"\n')
    world = starlings.load(tmp_path / "mill.toml", plugins=[TOOLS["EXAMPLES"]["own_model"]])
    world.step(1500)
    flock = world.flocks["rooks"]
    outward = flock.positions - flock.positions.mean(axis=0)
    sines = np.cross(outward, flock.velocities)[:, 2] / np.linalg.norm(outward, axis=1) / 8
    assert np.abs(sines).mean() > 0.85


@pytest.mark.posix
def test_the_notebook_runs_and_shows_a_picture_and_a_clip():
    import nbclient
    import nbformat

    notebook = nbformat.read(DOCS.parent / "examples" / "notebook.ipynb", 4)
    nbclient.execute(notebook, timeout=300)
    picture, clip, figure = (cell.outputs[-1] for cell in notebook.cells if cell.cell_type == "code")
    assert len(picture.data["image/png"]) > 10_000
    assert clip.data["text/html"].startswith('<video src="data:video/mp4')
    assert 0.5 < float(figure.text.split()[3].rstrip("%")) < 20
