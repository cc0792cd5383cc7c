"""Shows a run in TensorBoard."""

from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from time import time
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.plugins.hparams.summary_v2 import hparams_pb
from tensorboard.summary.writer.record_writer import RecordWriter
from torch.utils.tensorboard.summary import scalar

from yard_lab.research.training.config import TrainConfig
from yard_lab.research.training.validation import AGENT


class Dashboard:
    """Writes each event at once. A writer thread would lose some in a kill, and hide errors."""

    def __init__(self, folder: Path, first_step: int) -> None:
        self._folder = folder
        self._first_step = first_step
        self._files: dict[str, Path] = {}

    def scalars(self, run: str, values: Mapping[str, float], step: int) -> None:
        self._write(run, step, *(scalar(tag, value) for tag, value in values.items()))

    def picture(self, picture: Any, step: int) -> None:
        png = BytesIO()
        picture.save(png, "PNG", compress_level=3)  # The default level is twice as slow.
        image = Summary.Image(
            height=picture.height,
            width=picture.width,
            colorspace=3,
            encoded_image_string=png.getvalue(),
        )
        self._write(
            AGENT, step, Summary(value=[Summary.Value(tag="pictures/episode", image=image)])
        )

    def hyperparameters(self, config: TrainConfig) -> None:
        # With no list of columns, of which the tab would take the first run's for all.
        # With an empty trial ID, a row is named after its run.
        summary = hparams_pb(_settings(config), trial_id="", start_time_secs=time())
        self._write(AGENT, self._first_step, summary)

    def _write(self, run: str, step: int, *summaries: Any) -> None:
        events = [Event(step=step, summary=summary) for summary in summaries]
        if run not in self._files:
            folder = self._folder / run
            folder.mkdir(parents=True, exist_ok=True)
            number = len(list(folder.iterdir()))
            self._files[run] = folder / f"events.out.tfevents.{int(time())}.{number:04}"
            # A restart makes TensorBoard drop what a killed run logged past its last checkpoint.
            restart = Event(step=self._first_step, session_log=SessionLog(status=SessionLog.START))
            events = [Event(file_version="brain.Event:2"), restart, *events]
        with self._files[run].open("ab") as file:
            for event in events:
                event.wall_time = time()
                RecordWriter(file).write(event.SerializeToString())


def _settings(config: TrainConfig) -> dict[str, Any]:
    # Those that apply. A key has one type in all runs, so that it sorts and filters.
    agent = config.agent.in_use()
    shown = {"env": config.name, "agent": agent.pop("name"), "seed": config.seed}
    shown |= {key: getattr(config, key) for key in ("steps", "minutes", "warm_start")}
    if config.network:
        del agent["hidden"]
    shown |= config.own_code() | {f"agent.{key}": value for key, value in agent.items()}
    if not config.generator:
        for key, value in config.env.items():
            ends = value if isinstance(value, list) else [value]
            if len(ends) <= 2 and all(isinstance(end, int | float) for end in ends):
                shown |= {f"env.{key}.low": ends[0], f"env.{key}.high": ends[-1]}
            elif value is not None:
                shown[f"env.{key}"] = ",".join(map(str, ends))
    return {key: value for key, value in shown.items() if value is not None}
