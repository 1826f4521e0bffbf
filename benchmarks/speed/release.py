"""An earlier release, run from its source with this environment's libraries."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

from benchmarks.speed.operations import WrongReply
from tests.support.machine import ROOT, need
from tests.support.rig import Rig


def source(release: str, folder: Path) -> Path:
    """`release` is a checkout, or a git revision to unpack in `folder`."""
    if (Path(release) / "idp_bridge").is_dir():
        return Path(release).resolve()
    archive = subprocess.run([need("git"), "archive", "--end-of-options", release], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise WrongReply(f"--release {release} is neither a checkout nor a revision. Pass --release= to go without.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


class ReleaseRig(Rig):
    """Its commands are the release's own, so its database has that release's schema."""

    forks = False

    def __init__(self, source: Path, folder: Path, database_url: str) -> None:
        super().__init__(folder, database_url)
        self.environment = {"PYTHONPATH": str(source)}

    def upgrade(self) -> None:
        self.cli("db", "upgrade")

    def cli(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        command, environment = [sys.executable, "-m", "idp_bridge", *arguments], os.environ | self.environment
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise WrongReply(f"the release failed to run {' '.join(arguments[:2])}:\n{done.stderr}")
        return done
