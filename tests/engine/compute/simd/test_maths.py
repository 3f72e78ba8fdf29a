import numpy as np
import pytest

from starlings.engine import lanes
from starlings.engine.compute.kernel import kernel
from starlings.engine.compute.simd import blocks, load, store
from starlings.engine.compute.storage import allocate, as_column


@kernel
def elementary(size, values, out):
    for block in range(size):
        x = load(values, block)
        sine, cosine = lanes.sin_cos(x)
        results = (lanes.exp(x), sine, cosine, lanes.arctan(x), lanes.clamp(x, -1.0, 2.0))
        for n in range(len(results)):
            store(out[n], block, results[n])


def evaluate(name, values):
    """A function's results, and the values that it was given once they were rounded to float32."""
    values = np.asarray(values, np.float32)
    out = np.zeros((5, len(values)), np.float32)
    elementary(blocks(len(values)), values, out)
    return out[["exp", "sin", "cos", "arctan", "clamp"].index(name)], values.astype(float)


def test_exp_is_good_to_one_part_in_a_million():
    result, x = evaluate("exp", np.linspace(-60, 88, 300_001))
    np.testing.assert_allclose(result, np.exp(x), rtol=1e-6)


def test_exp_levels_off_below_minus_sixty():
    np.testing.assert_allclose(evaluate("exp", [-61, -1e30, -np.inf])[0], np.exp(-60), rtol=1e-6)


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_sine_and_cosine_are_good_to_a_millionth_all_the_way_round(name):
    result, x = evaluate(name, np.linspace(-np.pi, np.pi, 300_001))
    np.testing.assert_allclose(result, getattr(np, name)(x), rtol=0, atol=1e-6)


def test_arctan_is_good_to_one_part_in_a_million_at_every_size():
    sizes = np.concatenate([np.linspace(0, 4, 100_000), np.geomspace(1e-30, 1e38, 50_000), [np.inf]])
    result, x = evaluate("arctan", [*sizes, *-sizes])
    np.testing.assert_allclose(result, np.arctan(x), rtol=1e-6)


def test_a_lanes_arctan_does_not_depend_on_the_other_lanes():
    small = np.linspace(-0.4, 0.4, 1600)
    mixed = np.where(np.arange(1600) % 2, small, 50)
    np.testing.assert_array_equal(evaluate("arctan", small)[0][1::2], evaluate("arctan", mixed)[0][1::2])


def test_clamp_agrees_with_clip():
    result, x = evaluate("clamp", [-np.inf, -3, -1, 0.5, 2, 7, np.inf])
    np.testing.assert_array_equal(result, x.clip(-1, 2))


@kernel
def algebra(size, first, second, dots, lengths, crosses, units):
    for block in range(size):
        a, b = load(first, block), load(second, block)
        store(dots, block, lanes.dot(a, b))
        store(lengths, block, lanes.length(a))
        store(crosses, block, lanes.cross(a, b))
        store(units, block, lanes.unit(a))


@pytest.mark.parametrize("scale", [2.0**-40, 1.0, 2.0**50])
@pytest.mark.parametrize("size", [1, 17, 500])
def test_vector_algebra_agrees_with_numpy_and_a_zero_vector_has_no_direction(size, scale):
    a, b = np.random.default_rng(size).integers(-99, 100, (2, size, 3)) * scale
    a[5:6] = 0
    dots, lengths, crosses, units = allocate(size), allocate(size), allocate(size, 3), allocate(size, 3)
    algebra(blocks(size), as_column(a), as_column(b), dots, lengths, crosses, units)
    norm = np.linalg.norm(a, axis=1)
    np.testing.assert_array_equal(dots, (a * b).sum(axis=1))
    np.testing.assert_array_equal(crosses, np.cross(a, b))
    np.testing.assert_allclose(lengths, norm, rtol=1e-6)
    np.testing.assert_allclose(units, a / np.where(norm, norm, 1)[:, None], rtol=1e-6)
