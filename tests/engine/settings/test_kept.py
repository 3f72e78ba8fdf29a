from starlings import Component, Resource, kept, setting
from tests.engine.helpers import Tag, refusal, small_world


class Tally(Component):
    limit: int = setting(3)
    seen: list[int] = kept([])
    _total: float = kept(0.0)


def test_each_owner_has_its_own_copy_of_the_default():
    one, other = Tally(), Tally()
    one.seen.append(1)
    one._total += 2
    assert (one.seen, one._total, other.seen, other._total) == ([1], 2, [], 0)


def test_a_kept_value_is_no_setting_and_changes_with_no_check():
    class Score(Resource):
        points: int = kept(0)

        def check(self):
            assert self.points == 0

    world, _ = small_world()
    world.add_resource(Score()).points += 5
    assert world[Score].points == 5
    assert "score.points is kept by its systems, and is not a setting" in refusal(Score, points=1)


def test_a_subclass_cannot_hide_one_by_mistake():
    assert "Odd.seen hides the one that it inherits" in refusal(type, "Odd", (Tally,), {"seen": []})
    assert "seen" not in Tag._kept
