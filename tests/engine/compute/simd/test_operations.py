import numpy as np
import pytest

from starlings.engine.compute import primitives, simd
from starlings.engine.compute.kernel import kernel
from starlings.engine.compute.primitives import multiply_add, power_of_two, where
from starlings.engine.compute.simd import WIDTH, blocks, load, store
from starlings.engine.compute.storage import allocate, as_column

SIZES = [1, 15, 16, 17, 1000]


def quarters(*shape, seed):
    """Small multiples of a quarter, never 0: their sums and products are exact, and many are equal."""
    random = np.random.default_rng(seed)
    return (random.integers(1, 12, shape) * random.choice([-0.25, 0.25], shape)).astype(np.float32)


@kernel
def on_floats(size, first, second, out):
    for block in range(size):
        a, b = load(first, block), load(second, block)
        c = a
        c += b
        c *= a
        c -= 1
        c /= b
        results = (
            a + b, a - b, a * b, a / b, 2 - a, 3 / a, a * 0.5, -a, abs(a), c,
            primitives.minimum(a, b), primitives.maximum(a, 0.5), multiply_add(a, b, 1), primitives.rint(a),
            primitives.sqrt(abs(a)), simd.splat(3), simd.lane_numbers(), where(a < b, a, 9),
        )  # fmt: skip
        for n in range(len(results)):
            store(out[n], block, results[n])


@pytest.mark.parametrize("size", SIZES)
def test_arithmetic_gives_the_same_bits_as_numpy(size):
    a, b = quarters(size, seed=1), quarters(size, seed=2)
    expected = [
        a + b, a - b, a * b, a / b, 2 - a, 3 / a, a * 0.5, -a, abs(a), ((a + b) * a - 1) / b,
        np.minimum(a, b), np.maximum(a, 0.5), a * b + 1, np.rint(a),
        np.sqrt(abs(a)), np.full(size, 3), np.arange(size) % WIDTH, np.where(a < b, a, 9),
    ]  # fmt: skip
    out = np.zeros((len(expected), size), np.float32)
    on_floats(blocks(size), a, b, out)
    np.testing.assert_array_equal(out, expected)


@kernel
def on_masks(size, first, second, out):
    for block in range(size):
        a, b = load(first, block), load(second, block)
        p, q = a > 0, b > 0
        r = p
        r |= a == b
        r &= q
        r ^= p
        results = (
            a < b, a <= b, a > b, a >= b, a == b, a != b, 1 < a,  # noqa: SIM300
            p & q, p | q, p ^ q, ~p, r,
        )  # fmt: skip
        for n in range(len(results)):
            store(out[n], block, results[n])


@pytest.mark.parametrize("size", SIZES)
def test_comparisons_and_logic_agree_with_numpy_even_on_nan(size):
    a, b = quarters(size, seed=3), quarters(size, seed=4)
    a[::7], b[::5] = np.nan, np.nan
    p, q = a > 0, b > 0
    expected = [a < b, a <= b, a > b, a >= b, a == b, a != b, a > 1, p & q, p | q, p ^ q, ~p]
    expected += [((p | (a == b)) & q) ^ p]
    out = np.zeros((len(expected), size), bool)
    on_masks(blocks(size), a, b, out)
    np.testing.assert_array_equal(out, expected)


def test_minimum_and_maximum_give_their_second_argument_for_nan():
    out = np.zeros((18, 2), np.float32)
    on_floats(1, np.float32([np.nan, 1]), np.float32([2, np.nan]), out)
    np.testing.assert_array_equal(out[10:12], [[2, np.nan], [0.5, 1]])


@kernel
def on_words(size, first, second, out, low):
    for block in range(size):
        a, b = load(first, block), load(second, block)
        results = (a + b, a * b, a & b, a | b, a ^ b, a >> 7, a * 0xBF58476D1CE4E5B9, a + -3)
        for n in range(len(results)):
            store(out[n], block, results[n])
        store(low, block, simd.splat(a))


@pytest.mark.parametrize("size", SIZES)
def test_words_wrap_as_unsigned_64_bit_integers(size):
    a, b = np.random.default_rng(5).integers(0, 2**64, (2, size), np.uint64)
    out, low = np.zeros((8, size), np.int64), allocate(size)
    on_words(blocks(size), a.view(np.int64), b.view(np.int64), out, low)
    expected = [a + b, a * b, a & b, a | b, a ^ b, a >> 7, a * 0xBF58476D1CE4E5B9, a - 3]
    np.testing.assert_array_equal(out.view(np.uint64), expected)
    np.testing.assert_array_equal(low, a.astype(np.int32).astype(np.float32))


@kernel
def on_vectors(size, first, second, scales, out):
    for block in range(size):
        a, b, s = load(first, block), load(second, block), load(scales, block)
        results = (
            a + b, a - b, a * b, s * a, a / s, 2 * a, -a, abs(a), primitives.rint(a),
            primitives.minimum(a, b), primitives.maximum(a, s), where(s > 0, a, b), where(s > 0, a, 0),
            primitives.vector(a.z, 1, a.x + a.y),
        )  # fmt: skip
        for n in range(len(results)):
            store(out[n].T, block, results[n])


@pytest.mark.parametrize("size", SIZES)
def test_vectors_work_axis_by_axis_and_mix_with_floats(size):
    a, b, s = quarters(size, 3, seed=6), quarters(size, 3, seed=7), quarters(size, 1, seed=8)
    expected = [
        a + b, a - b, a * b, s * a, a / s, 2 * a, -a, abs(a), np.rint(a), np.minimum(a, b),
        np.maximum(a, s), np.where(s > 0, a, b), np.where(s > 0, a, 0),
        np.stack([a[:, 2], np.ones(size), a[:, 0] + a[:, 1]], axis=1),
    ]  # fmt: skip
    out = np.zeros((len(expected), 3, size), np.float32)
    on_vectors(blocks(size), as_column(a), as_column(b), s.ravel(), out)
    np.testing.assert_array_equal(out.transpose(0, 2, 1), expected)


@kernel
def across_lanes(values, block, place):
    x = load(values, block)
    positive = simd.bits(x > 0)
    return simd.least(x), simd.greatest(x), simd.lane(x, place), positive, simd.lowest_bit(positive)


@pytest.mark.parametrize("place", range(WIDTH))
def test_reductions_see_every_lane(place):
    x = np.roll(np.float32([9, -9, *quarters(WIDTH - 2, seed=place)]), place)
    positive = np.flatnonzero(x > 0)
    assert across_lanes(x, 0, place) == (-9, 9, 9, (1 << positive).sum(), positive[0])


@kernel
def roots_and_powers(size, values, roots, powers):
    for block in range(size):
        store(roots, block, primitives.rsqrt(load(values, block)))
    for block in range(16):
        store(powers, block, power_of_two(simd.lane_numbers() + (block * WIDTH - 127)))


def test_reciprocal_roots_are_good_to_three_parts_in_ten_million_and_powers_of_two_are_exact():
    x = np.concatenate([np.geomspace(1e-37, 1e38, 100_001), np.linspace(1, 4, 400_000)]).astype(np.float32)
    roots, powers = allocate(len(x)), allocate(255)
    roots_and_powers(blocks(len(x)), x, roots, powers)
    np.testing.assert_allclose(roots, x.astype(float) ** -0.5, rtol=3e-7)
    np.testing.assert_array_equal(powers, [0, *2.0 ** np.arange(-126, 128)])


def test_an_operation_on_lanes_that_is_called_from_python_says_that_it_needs_a_kernel():
    with pytest.raises(TypeError, match=r"total .* only a kernel"):
        simd.total(4.0)
