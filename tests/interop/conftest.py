import pytest

from tests.support.rig import Rig


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """One `idp-bridge serve` for a module. Each test registers an app of its own."""
    with Rig(tmp_path_factory.mktemp("served")) as rig:
        rig.serve(workers=2)
        yield rig
