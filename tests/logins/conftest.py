import pytest

from tests.logins.partners import PostingBrowser


@pytest.fixture
def browser():
    return PostingBrowser()


@pytest.fixture
def partner(request, rig, monkeypatch):
    """The class is the test's parameter, or else its module's PARTNER."""
    return (getattr(request, "param", None) or request.module.PARTNER)(rig, monkeypatch)


@pytest.fixture
def app(rig, partner):
    return rig.add_app()
