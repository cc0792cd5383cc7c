"""The policies of an evaluation, where a sweep's folder stands for its runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from yard_env.core.errors import InputError
from yard_io.paths import as_path
from yard_lab.problems.policies import SWEEP_FILE, PolicyLike, PolicySpec
from yard_lab.problems.problem import Problem


def entrants(
    problem: Problem,
    resolve: Callable[[PolicyLike], PolicySpec],
    policy: PolicyLike,
    name: str | None = None,
) -> list[PolicySpec]:
    """Return one policy, or a sweep's runs. Those that differ only in their seed share a pool."""
    text = "" if callable(policy) or policy in problem.policy_names else str(policy)
    folder = text if as_path(text).exists() else text.rpartition("@")[0]
    if not (folder and (as_path(folder) / SWEEP_FILE).is_file()):
        spec = resolve(policy)
        return [spec if name is None else replace(spec, label=name)]
    # Hydra, which training needs, is slow to import.
    from yard_lab.research.training.run_folder import finished_runs

    own_network = text.removeprefix(folder)
    specs = []
    for run, settings in finished_runs(as_path(folder)):
        pool = f"{name or text} {settings}".rstrip()
        specs.append(replace(resolve(f"{run}{own_network}"), label=f"{pool}/{run.name}", pool=pool))
    return specs


def with_reference(
    specs: Sequence[PolicySpec], reference: Sequence[PolicySpec]
) -> tuple[list[PolicySpec], str]:
    """Return all who play, and the reference's name. It plays last if it was not asked for."""
    labels = [spec.label for spec in specs]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"two policies are named {label}")
    name, *others = dict.fromkeys(spec.name for spec in reference)
    if others:
        raise InputError("a sweep can be the reference only if its runs differ in nothing but seed")
    return [*specs, *(spec for spec in reference if spec.label not in labels)], name
