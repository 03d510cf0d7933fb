import matplotlib as mpl
import pytest
from hypothesis import settings

mpl.use("agg")

# The same examples on every run, and no deadline, since speed is never a test assertion.
settings.register_profile("reproducible", derandomize=True, deadline=None)
settings.load_profile("reproducible")


@pytest.fixture(scope="session")
def root(pytestconfig):
    """The top folder of the repository."""
    return pytestconfig.rootpath
