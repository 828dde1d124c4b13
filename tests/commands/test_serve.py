"""`bin/start` and `sizewell serve`, with the real broker and workers."""

import os
import signal
import subprocess
from pathlib import Path

from tests.helpers import ROOT
from tests.site import Site, wait_until

LAUNCH = """
from analysis.examples import EXAMPLES
from analysis.launching import launch
from analysis.methods.registry import METHODS
from sizing_web.projects.revisions import create_project
user, example = User.objects.create_user("designer"), EXAMPLES["miller"]
team = Team.objects.create(name="t")
project = create_project(team, user, example.document, example.netlists, "")
launch(project, user, METHODS["size"], {})
"""
STATE = "run = Run.objects.get(); print(run.state, run.attempts)"


def descendants(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for path in lists for child in path.read_text().split()]
    return children + [deeper for child in children for deeper in descendants(child)]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_sigterm_ends_everything_and_an_interrupted_run_finishes_after_a_restart(tmp_path):
    # Too long for a socket's path, as a real home folder can be.
    folder = tmp_path / ("long" * 25)
    folder.mkdir()
    with Site(folder, command=[ROOT / "bin" / "start"]) as site:
        assert site.status(site.first_account_link.removeprefix(site.url)) == 200
        idle = len(descendants(site.process.pid))
        site.shell(LAUNCH)
        family = wait_until(lambda: len(found := descendants(site.process.pid)) > idle and found)
    assert site.process.returncode == 0
    wait_until(lambda: not any(map(is_alive, family)), 10)
    assert site.shell(STATE) == "queued 1"
    with Site(folder) as site:
        assert "/setup/" not in site.log.read_text()
        wait_until(lambda: site.shell(STATE) == "finished 2")


def test_a_part_that_dies_is_restarted_and_a_second_server_is_refused(tmp_path):
    with Site(tmp_path) as site:
        second = subprocess.run(site.command, env=site.environment, capture_output=True, text=True)
        assert (second.returncode, "running already" in second.stderr) == (1, True)
        family = descendants(site.process.pid)
        web = next(
            pid for pid in family if b"server.web" in Path(f"/proc/{pid}/cmdline").read_bytes()
        )
        os.kill(web, signal.SIGKILL)
        wait_until(lambda: "restarting" in site.log.read_text() and site.status("/healthz") == 200)
