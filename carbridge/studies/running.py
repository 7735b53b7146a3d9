"""Runs a study: plans its fits, farms out those that are not yet done, and stores each result."""

import math
import time
from collections import deque
from importlib.metadata import version
from pathlib import Path
from typing import Any

from carbridge._version import __version__
from carbridge.engines.chains import available_cores
from carbridge.errors import InputError
from carbridge.progress import Reporter
from carbridge.studies.cluster import Cluster, open_cluster
from carbridge.studies.findings import Findings
from carbridge.studies.folder import STUDY, Saved, claimed
from carbridge.studies.inputs import StudyInputs
from carbridge.studies.kinds import KINDS
from carbridge.studies.plan import Plan
from carbridge.studies.reporting import write_findings
from carbridge.studies.schema import Study
from carbridge.studies.tasks import FAILED, Key, failure

_SECONDS_BETWEEN_NOTES = 30
# The same inputs may move, since what was read from them is compared instead.
_PATHS: dict[str, Any] = {
    "map": {"file", "shapes"},
    "data": {"file"},
    "program": {"files", "data", "inits"},
}


def plan_study(study: Study, folder: Path) -> Plan:
    return KINDS[study.kind].plan(StudyInputs(study, folder))


def _record(plan: Plan) -> dict[str, Any]:
    study = plan.inputs.study
    return {
        "kind": study.kind,
        # Without defaults, so that a key that a later version adds does not count as a change.
        "study": study.model_dump(exclude=_PATHS, exclude_defaults=True),
        "inputs": {f"{name} values": each for name, each in plan.inputs.hashes.items()},
        "seed": study.seed,
        "sampling": study.sampling.model_dump(),
        "versions": {"carbridge": __version__, "numpy": version("numpy")},
        "notes": list(dict.fromkeys(plan.inputs.notes)),
        "files": [*STUDY.usual_files, *plan.tables],
        "design": plan.design,
        "key_names": plan.key_names,
        "keys": plan.keys,
    }


def run_study(
    plan: Plan,
    out: Path,
    reporter: Reporter,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    force: bool = False,
    resume: bool = False,
) -> Findings:
    if scheduler is not None and workers is not None:
        raise InputError("--workers is for this machine, so it does not go with --scheduler.")
    record = _record(plan)
    for note in record["notes"]:
        reporter.note(note)
    with claimed(out, record, force=force, resume=resume) as saved:
        for key in [key for key, result in saved.results.items() if result["status"] == FAILED]:
            del saved.results[key]  # the machine may have been at fault
        waiting = deque(key for key in plan.keys if key not in saved.results)
        if saved.results:
            reporter.note(f"{len(saved.results):,} of {len(plan.keys):,} fits are already done.")
        if waiting:
            enough = math.ceil(available_cores() / plan.inputs.study.sampling.chains)
            with open_cluster(scheduler, min(workers or enough, len(waiting))) as cluster:
                _work(plan, waiting, saved, cluster, reporter)
        return write_findings(saved)


def _work(
    plan: Plan, waiting: deque[Key], saved: Saved, cluster: Cluster, reporter: Reporter
) -> None:
    said_idle = -math.inf
    with reporter.tally("fits", len(plan.keys), len(saved.results)) as report:
        while waiting or len(cluster):
            _hand_out(plan, waiting, saved, cluster)
            for key, result in cluster.finished():
                saved.add(key, result)
            report(len(saved.results))
            if time.monotonic() - said_idle > _SECONDS_BETWEEN_NOTES and not cluster.threads():
                reporter.note("The scheduler has no workers. Waiting for one.")
                said_idle = time.monotonic()


def _hand_out(plan: Plan, waiting: deque[Key], saved: Saved, cluster: Cluster) -> None:
    room = cluster.room()
    for _ in range(len(waiting)):
        if room <= 0:
            return
        key = waiting.popleft()
        if (needed := plan.needs(key)) and needed not in saved.results:
            waiting.append(key)
            continue
        try:
            task = plan.task(key, saved.results)
        except InputError as error:
            saved.add(key, failure(str(error)))
        else:
            cluster.submit(key, task)
            room -= 1
