import shutil
import sys
import tempfile
from pathlib import Path

import click
import pytest

from benchmarks.faults import verdict
from benchmarks.faults.run import run


@click.command()
@click.option("--flows", type=click.IntRange(1, 20_000), default=2000, show_default=True, help="Flows to complete.")
@click.option("--spell", type=click.FloatRange(0.1, 30), default=3, show_default=True, help="Seconds between faults.")
@click.option("--seconds", type=click.IntRange(1, 3600), default=900, show_default=True, help="Limit for each phase.")
def main(flows, spell, seconds):
    """Put two nodes under load while workers, PostgreSQL and Thanx fail. Exits with 1 if a promise was broken."""
    folder = Path(tempfile.mkdtemp(prefix="idp-bridge-faults-"))
    click.echo(f"Running {flows} flows in {folder}, which is kept if the run fails.", err=True)
    try:
        evidence = run(folder, flows, spell, seconds)
    except pytest.skip.Exception as missing:
        raise click.ClickException(f"The fault run {missing}.") from None
    broken = verdict.violations(evidence, flows)
    for name, value in (verdict.figures(evidence) | {name: len(cases) for name, cases in broken.items()}).items():
        click.echo(f"{name:<48}{value:>8}")
        for case in broken.get(name, [])[:5]:
            click.echo(f"    {case}")
    if any(broken.values()):
        sys.exit(1)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
