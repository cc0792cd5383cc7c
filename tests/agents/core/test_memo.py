import numpy as np

from agents.core.memo import COLUMNS, add_scores, flush, new_scorer
from agents.core.network import score_rows
from agents.relocation.features import FEATURES, SCALES
from yard_lab.problems.policies import shipped


def test_remembered_scores_are_the_networks_own():
    """Far more tokens than the memo holds, and many that differ in one entry alone."""
    network, rng = shipped("ppo", "relocation", SCALES), np.random.default_rng(0)
    tokens = np.zeros((150_000, COLUMNS), np.int16)
    tokens[:, :FEATURES] = rng.integers(-5, 30, (40, FEATURES))[rng.integers(40, size=len(tokens))]
    changed = np.arange(len(tokens)), rng.integers(FEATURES, size=len(tokens))
    tokens[changed] = rng.integers(-40, 40, len(tokens))
    scores = np.empty(len(tokens), np.float32)
    score_rows(network, tokens.astype(np.float32), np.arange(len(tokens)), scores)
    scorer, totals = new_scorer(network), np.zeros(len(tokens) // 30)
    for item, part in enumerate(np.split(tokens, len(totals))):
        add_scores(scorer, part, len(part), 0.5, totals, item)
    flush(scorer, totals)
    np.testing.assert_allclose(totals, 0.5 * scores.reshape(-1, 30).sum(1), atol=1e-3)
