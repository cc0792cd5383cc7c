import numpy as np
from numba import njit

from yard_env.core import vectors as curves


@njit
def worked_out(rows, table, out):
    first, second = curves.load(rows, 0), curves.load(rows, 1)
    curves.store(out, 0, (2 - first * second) / (second + 0.5))
    curves.store(out, 1, curves.clamped(first, 3, curves.flat(9.5)))
    curves.store(out, 2, curves.tail_sums(first))
    curves.store(out, 3, curves.following(first))
    curves.store(out, 4, curves.log2(second))
    curves.store(out, 5, curves.interpolated(table, first))
    return curves.total(first), curves.lowest(first)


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
