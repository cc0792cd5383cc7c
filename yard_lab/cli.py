"""The `yard` command."""

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from yard_lab.process import THREAD_SETTINGS, YOUNG_OBJECTS
from yard_lab.version import __version__

_GROUPS = {
    "For researchers, to train and compare policies": {
        "train": "train an agent, or a sweep of them",
        "evaluate": "compare policies on the same bays or blocks",
        "paper": "rerun the 2020 paper's experiments",
    },
    "For analysts, to study a block from its log": {
        "simulate": "replay a log of arrivals and pickups, and compare ways to stack",
        "ladder": "find what would shorten the trucks' waits most",
    },
    "For yard planners, to decide the next moves": {
        "advise": "say where each container should go, one lift at a time",
        "solve": "plan the relocations that empty the bays in your files",
        "allocate": "share arriving containers among a block's bays",
        "plan": "allocate and then empty a block, beside the paper's two methods",
    },
}
_LIBRARIES = {
    *("chardet", "hydra", "jinja2", "joblib", "matplotlib", "msgspec", "omegaconf"),
    *("python_calamine", "rich", "safetensors", "sb3_contrib", "scipy"),
    *("stable_baselines3", "tensorboard", "threadpoolctl", "torch", "yaml"),
}
"""Those that an install of the environments alone leaves out."""
COMMANDS = {name: purpose for group in _GROUPS.values() for name, purpose in group.items()}
_HELP = "\n\n".join(
    [
        "usage: yard COMMAND [FILE ...] [key=value ...]",
        *(
            "\n".join([f"{who}:", *(f"  {name:<10}{purpose}" for name, purpose in group.items())])
            for who, group in _GROUPS.items()
        ),
        "Examples:\n  yard train env=relocation\n  yard simulate log.csv report=block.html\n"
        "  yard solve inventory.xlsx tiers=5",
        "`yard COMMAND --help` lists its settings. `yard --version` gives the release.",
    ]
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Call `run`, in a process that is set up for it."""
    for name in THREAD_SETTINGS:
        os.environ.setdefault(name, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, _interrupt)
    gc.set_threshold(YOUNG_OBJECTS)
    try:
        return run(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    finally:
        gc.freeze()


def run(arguments: Sequence[str]) -> int:
    """Carry out a command line, and return its exit status."""
    if not arguments or arguments[0] in ("-h", "--help", "help"):
        print(_HELP)
        return 0
    if arguments[0] == "--version":
        print(f"yard-rl {__version__}")
        return 0
    from yard_env.core.errors import InputError, unknown
    from yard_lab.commands.settings import describe
    from yard_lab.core.screen import announcing_compilation, arguments_given, explained, tell

    try:
        if arguments[0] not in COMMANDS:
            raise unknown("command", arguments[0], COMMANDS)
        command = import_module(f"yard_lab.commands.{arguments[0]}")
        if {"-h", "--help"} & set(arguments):
            from yard_lab.problems.registry import DEFAULT, env_names

            about = (
                str(command.__doc__)
                .replace("ENV", DEFAULT)
                .replace("PROBLEM", ", ".join(env_names()))
            )
            print(f"{about}\n{describe(command.Settings, getattr(command, 'MAIN', ''))}")
            return 0
        arguments_given.set(arguments)
        with announcing_compilation():
            return int(command.run(arguments[1:]))
    except InputError as error:
        tell(explained(error))
    except ModuleNotFoundError as error:
        if error.name not in _LIBRARIES:
            raise
        tell(
            f"error: this needs {error.name}, which is not installed. To install torch and all "
            "else that the commands need, run this in your clone: pip install -c constraints.txt ."
        )
    except BrokenPipeError:
        raise
    except OSError as error:
        tell(f"error: {error.filename or 'output'}: {error.strerror or error}")
    return 2


def _interrupt(*_: Any) -> None:
    raise KeyboardInterrupt
