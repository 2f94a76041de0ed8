import pytest


@pytest.fixture
def calls(monkeypatch):
    """`calls(owner, name)` is a list that gets the arguments of each call of that function from now on."""

    def watch(owner, name):
        seen, function = [], getattr(owner, name)

        def watched(*arguments):
            seen.append(arguments)
            return function(*arguments)

        monkeypatch.setattr(owner, name, watched)
        return seen

    return watch
