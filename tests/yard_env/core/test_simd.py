import numba
from hypothesis import given
from hypothesis import strategies as st

from yard_env.core import vectors as simd


@numba.njit
def scans(keys, values, length, limit, index):
    simd.put(keys, index, limit + 1)
    return (
        simd.count_from(keys, length, limit),
        simd.least_from(keys, length, limit),
        simd.greatest_below(keys, length, limit),
        simd.sum_from(keys, values, length, limit),
        simd.greatest_where(keys, values, length, limit, index),
    )


@given(
    st.lists(st.integers(-1, 21_000), min_size=1, max_size=70), st.integers(0, 21_000), st.data()
)
def test_scans_equal_plain_python(numbers, limit, data):
    length = len(numbers)
    keys, values = simd.padded(length), simd.padded(length)
    keys[:length], values[:length] = numbers, range(length)
    index = data.draw(st.integers(0, length - 1))
    numbers[index] = limit + 1
    above, below = [n for n in numbers if n >= limit], [n for n in numbers if n < limit]
    assert scans(keys, values, length, limit, index) == (
        len(above),
        min(above),
        max(below, default=simd.ABSENT),
        sum(place for place, number in enumerate(numbers) if number >= limit),
        max((number for number in numbers[index:] if number < limit), default=simd.ABSENT),
    )
    assert keys[:length].tolist() == numbers
