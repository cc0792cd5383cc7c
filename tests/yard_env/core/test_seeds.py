import numpy as np
from scipy.stats import chisquare

from yard_env.core.seeds import Purpose, derive_seed, new_stream, random_below


def test_purposes_share_no_seed():
    seeds = [derive_seed(p, seed, n) for p in Purpose for seed in range(8) for n in range(50)]
    assert len(set(seeds)) == len(seeds)


def test_the_kernel_generator_is_uniform():
    stream = new_stream(0)
    assert chisquare(np.bincount([random_below(stream, 7) for _ in range(7000)])).pvalue > 0.01
