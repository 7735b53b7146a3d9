import pytest

from tests.studies.small import write


@pytest.fixture(scope="module")
def scheduler():
    """A real scheduler and worker within this process, which saves starting Python twice a test."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        memory_limit=0,
    ) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def study(cli, scheduler, tmp_path):
    """Runs a study file's text into tmp_path/out."""

    def run(text, *flags):
        file = write(tmp_path, text)
        return cli("study", file, "--out", tmp_path / "out", "--scheduler", scheduler, *flags)

    return run
