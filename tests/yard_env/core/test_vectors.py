import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numba import njit

from yard_env.core import vectors


@numba.njit
def scans(keys, values, length, limit, index):
    vectors.put(keys, index, limit + 1)
    return (
        vectors.count_from(keys, length, limit),
        vectors.least_from(keys, length, limit),
        vectors.greatest_below(keys, length, limit),
        vectors.sum_from(keys, values, length, limit),
        vectors.greatest_where(keys, values, length, limit, index),
    )


@given(
    st.lists(st.integers(-1, 21_000), min_size=1, max_size=70), st.integers(0, 21_000), st.data()
)
def test_scans_equal_plain_python(numbers, limit, data):
    length = len(numbers)
    keys, values = vectors.padded(length, "keys", "values").values()
    keys[:length], values[:length] = numbers, range(length)
    index = data.draw(st.integers(0, length - 1))
    numbers[index] = limit + 1
    above, below = [n for n in numbers if n >= limit], [n for n in numbers if n < limit]
    assert scans(keys, values, length, limit, index) == (
        len(above),
        min(above),
        max(below, default=vectors.ABSENT),
        sum(place for place, number in enumerate(numbers) if number >= limit),
        max((number for number in numbers[index:] if number < limit), default=vectors.ABSENT),
    )
    assert keys[:length].tolist() == numbers


@njit
def worked_out(rows, table, out):
    first, second = vectors.load(rows, 0), vectors.load(rows, 1)
    vectors.store(out, 0, (2 - first * second) / (second + 0.5))
    vectors.store(out, 1, vectors.clamped(first, 3, vectors.flat(9.5)))
    vectors.store(out, 2, vectors.tail_sums(first))
    vectors.store(out, 3, vectors.following(first))
    vectors.store(out, 4, vectors.log2(second))
    vectors.store(out, 5, vectors.interpolated(table, first))
    return vectors.total(first), vectors.lowest(first)


def test_curves_equal_numpy():
    rng = np.random.default_rng(0)
    first, second = rows = np.array(
        [rng.uniform(0, 19, 32), np.geomspace(1e-3, 1e6, 32)], np.float32
    )
    table, out = rng.random(20, np.float32), np.empty((6, 32), np.float32)
    total, lowest = worked_out(rows, table, out)
    np.testing.assert_allclose([total, *lowest], [first.sum(), first.argmin(), first.min()], 1e-5)
    expected = [
        (2 - first * second) / (second + 0.5),
        first.clip(3, 9.5),
        first[::-1].cumsum()[::-1],
        np.append(first[1:], 0),
        np.log2(second),
        np.interp(first, np.arange(20), table),
    ]
    np.testing.assert_allclose(out, expected, rtol=1e-5, atol=2e-4)
