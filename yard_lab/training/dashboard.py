"""What TensorBoard shows. Each baseline is a run of its own, so it shares the agent's charts."""

from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from time import time
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter
from torch.utils.tensorboard.summary import hparams, scalar

from yard_lab.training.config import TrainConfig, flatten
from yard_lab.training.validation import AGENT


class Dashboard:
    """Writes each event at once. A writer thread would lose some in a kill, and hide errors."""

    def __init__(self, folder: Path, first_step: int) -> None:
        self._folder, self._first_step = folder, first_step
        self._files: dict[str, Path] = {}

    def scalars(self, run: str, values: Mapping[str, float], step: int) -> None:
        self._write(run, step, *(scalar(tag, value) for tag, value in values.items()))

    def picture(self, picture: Any, step: int) -> None:
        png = BytesIO()
        picture.save(png, "PNG")
        image = Summary.Image(
            height=picture.height,
            width=picture.width,
            colorspace=3,
            encoded_image_string=png.getvalue(),
        )
        self._write(AGENT, step, Summary(value=[Summary.Value(tag="eval/episode", image=image)]))

    def hyperparameters(self, config: TrainConfig, metrics: list[str]) -> None:
        # The HParams tab shows only the first run's keys, so every run gives the same ones.
        record = config.as_record()
        shown = {key: record[key] for key in ("agent", "seed", "steps", "minutes", "warm_start")}
        values = flatten(shown | {"env": config.name, "env_settings": str(config.env)})
        values = {key: "none" if value is None else value for key, value in values.items()}
        self._write(AGENT, self._first_step, *hparams(values, dict.fromkeys(metrics, 0.0)))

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
