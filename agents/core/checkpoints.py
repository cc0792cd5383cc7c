"""Weights on disk: safetensors, with a description in its metadata. Loading runs no code."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from agents.raw.players import RAW_AGENTS
from yard_env.core.arrays import Floats
from yard_env.core.errors import InputError
from yard_io.writing import write_atomically

FORMAT_VERSION = 7
"""Version 3 holds a raw agent, and 6 one of relative observations. Each file has the lowest version
that can hold it."""
PRICER = "pricer."
"""Starts the names of a running block's second network, which version 7 has."""
_PROPOSER = "proposer."
"""Starts the names of the second network's tensors, which version 4 adds."""
CORRECTIONS = "corrections"
"""The table that versions 2 and 5 have in its place. Files with neither are version 1."""
FIRST_CORRECTIONS = 2, 12, 25
"""Its shape in version 2. Version 5 has more gates and terms."""
SHIPPED = Path(__file__).parents[1] / "weights"
_KEY = "yard-rl"


class Checkpoint(NamedTuple):
    tensors: dict[str, Floats]
    about: dict[str, Any]
    """`stage`, `agent`, `features`, `steps`, a user's `network`, and what else was recorded."""


def tensors_under(prefix: str, tensors: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return the tensors whose names start with a prefix, by the rest of their names."""
    return {name.removeprefix(prefix): tensors[name] for name in tensors if name.startswith(prefix)}


def proposer_in(tensors: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return the tensors of the network that proposes moves, if there is one."""
    return tensors_under(_PROPOSER, tensors)


def _version(checkpoint: Checkpoint) -> int:
    tensors, about = checkpoint
    if about.get("agent") in RAW_AGENTS:
        return 6 if "observation" in about else 3
    if tensors_under(PRICER, tensors):
        return 7
    if CORRECTIONS in tensors:
        return 2 if tensors[CORRECTIONS].shape == FIRST_CORRECTIONS else 5
    return 4 if not about.get("network") and proposer_in(tensors) else 1


def save_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    about = json.dumps({**checkpoint.about, "format_version": _version(checkpoint)}, sort_keys=True)
    write_atomically(path, save(checkpoint.tensors, {_KEY: about}))


def check_version(path: Path, record: Any, supported: int) -> dict[str, Any]:
    """Return a stored record, if this release can read its `format_version`."""
    version = record.get("format_version") if isinstance(record, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path}: was not written by yard-rl: it has no format version")
    if version > supported:
        raise InputError(
            f"{path}: has format version {version}, and this release reads up to {supported}; "
            "upgrade yard-rl"
        )
    return dict(record)


def read_checkpoint(path: Path) -> Checkpoint:
    if not path.is_file():
        raise InputError(f"{path}: no such checkpoint")
    try:
        with safe_open(path, "numpy") as file:
            about = json.loads((file.metadata() or {}).get(_KEY, "null"))
            about = check_version(path, about, FORMAT_VERSION)
            return Checkpoint({name: file.get_tensor(name) for name in file.keys()}, about)  # noqa: SIM118
    except (SafetensorError, OSError, TypeError, json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is cut off or is not a safetensors file ({error})") from error


def load_checkpoint(path: Path, stage: str, *choices: Collection[str]) -> Checkpoint:
    """Return the weights in a file, if they are whole and were trained for `stage`.

    `choices` are the sets of features that they may have. The shapes of a raw agent's tensors, or
    of a user's own network's, are checked when it takes them.
    """
    tensors, about = checkpoint = read_checkpoint(path)
    if about.get("stage") != stage:
        raise InputError(f"{path}: holds an agent for {about.get('stage')}, not for {stage}")
    if about.get("agent") in RAW_AGENTS:
        is_whole = all(np.isfinite(tensor).all() for tensor in tensors.values())
    else:
        is_whole = about.get("features") in list(map(list, choices)) and bool(
            about.get("network") or _is_network(tensors, len(about["features"]))
        )
        if not about.get("network") and (proposer := proposer_in(tensors)):
            is_whole &= _is_network(proposer, np.size(proposer.get("scales", ())))
    if not is_whole:
        raise InputError(f"{path}: is damaged: its tensors do not form a {stage} network")
    return checkpoint


def _is_network(tensors: Mapping[str, Floats], features: int) -> bool:
    hidden = tensors["first.bias"].size if "first.bias" in tensors else 0
    shapes = {
        "scales": (features,),
        "first.weight": (hidden, features),
        "first.bias": (hidden,),
        "second.weight": (hidden, hidden),
        "second.bias": (hidden,),
        "last.weight": (1, hidden),
        "last.bias": (1,),
    }
    return all(
        name in tensors and tensors[name].shape == shape and np.isfinite(tensors[name]).all()
        for name, shape in shapes.items()
    ) and bool((tensors["scales"] > 0).all())
