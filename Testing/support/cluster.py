"""A Dask scheduler and worker processes on the loopback interface, started as the docs say."""

import json
import os
import subprocess
import sys
import time

from support import ENVIRONMENT

_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class LoopbackCluster:
    def __init__(self, folder, workers=2, **environment):
        from distributed import Client

        self._folder, self.workers, self._environment = folder, [], os.environ | ENVIRONMENT | environment
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        try:
            self.address = self._address()
            self.client = Client(self.address, set_as_default=False)
            self.add_workers(workers)
        except BaseException:
            self._stop()
            raise

    def _start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
        with (self._folder / "log.txt").open("a") as log:
            return subprocess.Popen(command, cwd=self._folder, env=self._environment, stdout=log, stderr=log)

    def _address(self):
        for _ in range(600):
            try:
                return json.loads((self._folder / "scheduler.json").read_text())["address"]
            except (OSError, ValueError):
                time.sleep(0.1)
        raise TimeoutError((self._folder / "log.txt").read_text())

    def add_workers(self, count):
        options = ("--nthreads", "1", "--no-nanny", "--memory-limit", "0", "--local-directory", str(self._folder))
        self.workers += [self._start("worker", self.address, *options) for _ in range(count)]
        if count:
            self.client.wait_for_workers(len(self.workers), timeout=120)

    def kill_worker(self):
        worker = self.workers.pop(0)
        worker.kill()
        worker.wait()

    def _stop(self):
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.close()
        self._stop()
