import gc
import json
import os
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from polycodes.cli.main import main

# No test may depend on what an earlier run has left, or leave anything in the user's cache.
os.environ["POLYCODES_CACHE"] = "off"
# Tests run side by side, so threads for small matrices would only spin.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# Cached rules are millions of objects, which the collector would otherwise visit again and again.
gc.set_threshold(100_000, 20, 100)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
