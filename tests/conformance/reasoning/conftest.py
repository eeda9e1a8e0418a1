import pytest

from tests.support.databases import Handy


@pytest.fixture(scope="module")
def database(request):
    """One store for a whole suite, so that each case also has to undo the one before it."""
    with Handy(rules=request.module.RULES) as opened:
        yield opened
