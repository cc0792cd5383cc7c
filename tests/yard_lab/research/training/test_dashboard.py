from tensorboard.backend.event_processing.data_provider import MultiplexerDataProvider
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.backend.event_processing.plugin_event_multiplexer import EventMultiplexer
from tensorboard.context import RequestContext
from tensorboard.plugins.base_plugin import TBContext
from tensorboard.plugins.hparams import api_pb2, backend_context, list_session_groups

from tests.support import QUICK_RUN


def test_learning_shows_from_the_first_step(yard):
    quick = QUICK_RUN.replace("selection_count=4", "selection_count=30")
    yard(f"train {quick} steps=16384 env.tiers=[4,6] out=run")
    log = EventAccumulator("run/tensorboard/agent").Reload()
    costs, returns = (log.Scalars(tag) for tag in ("eval/relocations", "rollout/episode_return"))
    assert [point.step for point in costs] == [0, *(128 * 2**n for n in range(8))]
    assert costs[-1].value < costs[0].value
    assert -1.3 < min(point.value for point in returns) < returns[-1].value < -0.9


def test_hparams_sort_and_filter_across_mixed_runs(yard, tmp_path):
    runs = {
        "a": "agent=ppo minutes=0.001",
        "b": "env=allocation env.bays=5 steps=256",
        "c": "steps=128",
    }
    for name, settings in runs.items():
        assert yard(f"train {QUICK_RUN} {settings} out=runs/{name}").status == 0
    events = EventMultiplexer().AddRunsFromDirectory("runs").Reload()
    tab = backend_context.Context(TBContext(data_provider=MultiplexerDataProvider(events, "runs")))

    def listed(**column):
        request = api_pb2.ListSessionGroupsRequest(
            allowed_statuses=api_pb2.Status.values(), slice_size=9, col_params=[column]
        )
        groups = list_session_groups.Handler(RequestContext(), tab, "", request).run()
        return {group.sessions[0].name[0]: group for group in groups.session_groups}

    by_steps = listed(hparam="steps", order=api_pb2.ORDER_DESC)
    assert list(by_steps) == ["b", "c", "a"]
    a, b, c = (set(by_steps[name].hparams) for name in "abc")
    assert "agent.clip_range" in a - c and "agent.exploration" in c - a
    assert "env.bays.low" in b - c and "env.shape" in c - b and "minutes" in a - b
    small = {"min_value": 0, "max_value": 9}
    assert list(
        listed(hparam="env.bays.high", filter_interval=small, exclude_missing_values=True)
    ) == ["b"]
    for group in by_steps.values():
        assert "eval/against_reference_percent" in {one.name.tag for one in group.metric_values}
