import numpy as np
import pytest

import starlings
from starlings import StarlingsError
from starlings.components import Obstacle


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('shape = "box"', "obstacles.rock.size is needed for a box"),
        (
            'shape = "ground"\nheights = [[0, 1], [1, 0]]',
            "obstacles.rock.size must give the height map's extent",
        ),
        ('shape = "ground"\nsize = [9, 9]\nheights = [[0, 1]]', "obstacles.rock.heights is too small"),
        ('shape = "ground"\nsize = [9, 9]\nheights = [[0, 1], [nan, 0]]', "obstacles.rock.heights must be"),
        ("radius = 0", "obstacles.rock.radius must be at least"),
        ('shape = "spere"', "Did you mean sphere"),
    ],
)
def test_a_scenes_mistake_is_named(table, message, tmp_path):
    (tmp_path / "rock.toml").write_text(f"[flocks.birds]\ncount = 1\n[obstacles.rock]\n{table}")
    with pytest.raises(StarlingsError, match=rf"rock.toml:\d: .*{message}"):
        starlings.load(tmp_path / "rock.toml")


def test_a_change_that_makes_no_sense_is_refused_and_undone():
    rock = starlings.World().add_prop("rock", Obstacle())
    with pytest.raises(StarlingsError, match="size is needed"):
        rock.shape = "box"
    assert rock.shape == "sphere"


@pytest.mark.parametrize(
    ("form", "point", "distance"),
    [
        ({"centre": (0, 0, 5)}, (0, 0, 0), -5),
        ({"centre": (0, 0, 500)}, (12, 0), 2),
        ({"shape": "box", "size": (2, 20, 2), "heading": 90}, (13, 5, 0), 5),
        ({"shape": "box", "size": (2, 20)}, (0, 0, 999), -1),
        ({"shape": "cylinder", "height": 4}, (0, 13, -6), 5),
        ({"shape": "ground", "centre": (0, 0, 3)}, (9, 9, 1), -2),
        ({"shape": "ground"}, (9, 9), np.inf),
    ],
)
def test_known_distances(form, point, distance):
    assert Obstacle(**form).distance(point) == pytest.approx(distance)


def test_a_maps_rows_run_along_x_from_the_least_y_and_its_edge_goes_on():
    ground = Obstacle(shape="ground", centre=(10, 0, 100), size=(4, 2), heights=[[0, 2, 4], [10, 12, 14]])
    points = [[8, -1], [12, -1], [8, 1], [11, 0], [99, 99]]
    assert ground.ground_height(points).tolist() == [100, 104, 110, 108, 114]


@pytest.mark.parametrize("points", [[1], [[0, 0, np.nan]], "here", [[0, 0], [0]]])
def test_bad_points_are_refused(points):
    with pytest.raises(StarlingsError, match="points"):
        Obstacle().distance(points)
