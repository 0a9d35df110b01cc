import pytest
from trial import trial


@pytest.fixture
def site():
    with trial(["alice", "bob", "carol"]) as site:
        yield site


@pytest.fixture
def member(site):
    """Gives the keywords with which a member reaches the cluster."""
    return lambda name: {"cluster": site.cluster, "identity": site.folder / name}
