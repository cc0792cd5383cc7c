"""Real processes for tests, without the seconds that each would spend on importing torch.

They are forked from one server that has done the imports. Each has its own process ID, signals,
folder and output. Where there is no safe fork, they are started afresh.
"""

import multiprocessing
import os
import runpy
import signal
import sys
import tempfile
import threading
from pathlib import Path

_IMPORTED = [
    *("torch._dynamo", "yard_lab.research.training.trainer", "yard_lab.commands.train"),
    *("yard_lab.commands.evaluate", "yard_lab.commands.advise", "distributed.cli.dask_worker"),
]
if sys.platform == "linux":
    _CONTEXT = multiprocessing.get_context("forkserver")
    _CONTEXT.set_forkserver_preload(_IMPORTED)
else:
    _CONTEXT = multiprocessing.get_context("spawn")


class Python:
    """`python ARGUMENTS`, with the methods of `subprocess.Popen` that the tests use."""

    def __init__(self, arguments, folder, env=None, start_new_session=False, largest_file=None):
        self._folder = tempfile.TemporaryDirectory()
        self._outputs = [Path(self._folder.name, name) for name in ("out", "err")]
        for path in self._outputs:
            path.touch()
        settings = dict(env or os.environ), start_new_session, largest_file
        self._process = _CONTEXT.Process(
            target=_run, args=(list(map(str, arguments)), folder, self._outputs, *settings)
        )
        self._process.start()
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        if self.poll() is None:
            self._process.kill()

    def communicate(self, timeout=240):
        self._process.join(timeout)
        if self.poll() is None:
            self.kill()
            raise TimeoutError(self.output()[1])
        return self.output()

    def output(self):
        """Standard output and standard error, so far."""
        return tuple(path.read_text() for path in self._outputs)


def _run(arguments, folder, outputs, environment, start_new_session, largest_file):
    if start_new_session:
        os.setsid()
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), descriptor)
    if largest_file is not None:
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    # A shell starts its background jobs deaf to Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    is_module = arguments[0] == "-m"
    sys.argv = arguments[is_module:]
    try:
        (runpy.run_module if is_module else runpy.run_path)(sys.argv[0], run_name="__main__")
    finally:
        # Python does this first at its exit, which stops idle workers. Here it would come last.
        threading._shutdown()
