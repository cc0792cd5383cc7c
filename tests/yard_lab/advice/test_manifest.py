import json

import numpy as np
import pytest

from yard_env.operations.model.facts import Container
from yard_lab.advice.live.news import Manifest


def saved_and_opened(manifest):
    return Manifest.from_text(manifest.text, manifest.landed)


@pytest.mark.parametrize("count", [1, 7, 700])
def test_a_manifest_is_a_plain_list_as_containers_are_struck_off(count):
    rng = np.random.default_rng(count)
    groups = rng.choice(["b1", "B1", "b2", ""], count).tolist()
    plain = {
        f"C{n}": Container(name=f"C{n}", length=40, vessel="Star", group=group)
        for n, group in enumerate(groups)
    }
    manifest = Manifest.of(plain.values())
    for turn, name in enumerate(rng.permutation(list(plain)).tolist()):
        before, manifest = manifest, manifest.without([name, "unknown"])
        del plain[name]
        assert name in before and name not in manifest and len(manifest) == len(plain)
        assert manifest.size_of("B1") == sum(one.group.lower() == "b1" for one in plain.values())
        assert len(json.loads(bytes(manifest.text))["name"]) <= 2 * len(plain)
        if turn % 50 == 0:
            manifest = saved_and_opened(manifest)
            assert list(map(repr, manifest.values())) == list(map(repr, plain.values()))


@pytest.mark.parametrize("damage", [{"name": ["A", "A"]}, {"group": ["x"]}, {"length": "40"}])
def test_a_damaged_list_is_refused(damage):
    columns = {"name": ["A", "B"], "length": None, "vessel": "", "group": ["x", "y"]}
    assert len(Manifest.from_text(json.dumps(columns), [])) == 2
    with pytest.raises(ValueError, match=r"unsound column|at `\$.length`"):
        Manifest.from_text(json.dumps(columns | damage), [])
