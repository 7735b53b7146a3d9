"""A study on local workers that its user stops."""

import os
import signal
import subprocess
from contextlib import suppress

import psutil
import pytest

from tests.studies.small import STUDIES, write
from tests.workflow.small_study import CARBRIDGE, CHECKOUT
from tests.workflow.test_interruption import PATIENCE, chains_of, is_gone, wait_until

HOURS_LONG = "draws = 1_000_000\nthin = 1000"


@pytest.mark.parametrize(
    ("send", "sign"),
    [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)],
    ids=["Ctrl-C reaches every process", "kill reaches the client alone"],
)
def test_a_stopped_study_leaves_no_chain_and_no_traceback(tmp_path, send, sign):
    file = write(tmp_path, STUDIES["calibration"].replace("draws = 100", HOURS_LONG))
    command = [*CARBRIDGE, "study", file, "--out", tmp_path / "out", "--workers=1"]
    with (log := tmp_path / "log").open("w") as errors:
        client = subprocess.Popen(command, cwd=CHECKOUT, stderr=errors, start_new_session=True)
    try:
        workers = psutil.Process(client.pid).children
        chains = wait_until(lambda: [c for each in workers() for c in chains_of(each)], client)
        send(client.pid, sign)
        assert client.wait(PATIENCE) == 130
        assert "Traceback" not in log.read_text()
        wait_until(lambda: all(map(is_gone, chains)))
    finally:
        with suppress(ProcessLookupError):
            os.killpg(client.pid, signal.SIGKILL)
