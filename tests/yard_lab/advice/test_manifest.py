import json

import numpy as np
import pytest

from yard_lab.advice.live.manifest import Manifest
from yard_lab.advice.live.stock import Container


def saved_and_opened(manifest):
    record = manifest.as_record()
    return Manifest.from_record(record | {"containers": json.loads(record["containers"].as_json)})


@pytest.mark.parametrize("count", [1, 7, 700])
def test_a_manifest_is_a_plain_list_as_containers_are_struck_off(count):
    rng = np.random.default_rng(count)
    groups = rng.choice(["b1", "B1", "b2", ""], count).tolist()
    plain = {f"C{n}": Container(f"C{n}", 40, "Star", group) for n, group in enumerate(groups)}
    manifest = Manifest.of(plain.values())
    for turn, name in enumerate(rng.permutation(list(plain)).tolist()):
        before, manifest = manifest, manifest.without([name, "unknown"])
        del plain[name]
        assert name in before and name not in manifest and len(manifest) == len(plain)
        assert manifest.size_of("B1") == sum(one.group.lower() == "b1" for one in plain.values())
        assert len(manifest.as_record()["containers"]["name"]) <= 2 * len(plain)
        if turn % 50 == 0:
            manifest = saved_and_opened(manifest)
            assert [one[:4] for one in manifest.values()] == [one[:4] for one in plain.values()]


@pytest.mark.parametrize("damage", [{"name": ["A", "A"]}, {"group": ["x"]}, {"length": "40"}])
def test_a_damaged_list_is_refused(damage):
    columns = {"name": ["A", "B"], "length": None, "vessel": "", "group": ["x", "y"]}
    assert len(Manifest.from_record({"containers": columns})) == 2
    with pytest.raises(ValueError, match="unsound column"):
        Manifest.from_record({"containers": columns | damage})
