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


def running_chains(client):
    return [chain for worker in client.children() for chain in chains_of(worker)]


def starting_workers(client):
    """Those that have loaded their first library, and so are well short of joining the cluster."""
    with suppress(psutil.Error):
        return [
            worker
            for worker in client.children()
            if "--multiprocessing-fork" in worker.cmdline()
            and any("site-packages" in each.path for each in worker.memory_maps())
        ]


@pytest.mark.parametrize("awaited", [starting_workers, running_chains])
@pytest.mark.parametrize(
    ("send", "sign"),
    [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)],
    ids=["Ctrl-C reaches every process", "kill reaches the client alone"],
)
def test_a_stopped_study_leaves_no_process_and_no_traceback(tmp_path, send, sign, awaited):
    file = write(tmp_path, STUDIES["calibration"].replace("draws = 100", HOURS_LONG))
    command = [*CARBRIDGE, "study", file, "--out", tmp_path / "out", "--workers=1"]
    with (log := tmp_path / "log").open("w") as errors:
        client = subprocess.Popen(command, cwd=CHECKOUT, stderr=errors, start_new_session=True)
    try:
        processes = wait_until(lambda: awaited(psutil.Process(client.pid)), client)
        send(client.pid, sign)
        assert client.wait(PATIENCE) == 130
        assert "Traceback" not in log.read_text()
        wait_until(lambda: all(map(is_gone, processes)))
    finally:
        with suppress(ProcessLookupError):
            os.killpg(client.pid, signal.SIGKILL)
