import pytest

from sizing_web.cli import main


@pytest.fixture(scope="module")
def own_sites(django_db_blocker):
    """For tests that bring their databases, in place of the one that pytest-django makes."""
    with django_db_blocker.unblock():
        yield


@pytest.fixture
def sizewell(capsys):
    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        out, errors = capsys.readouterr()
        return status, errors if status else out

    return call
