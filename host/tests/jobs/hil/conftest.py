import pytest

from cardiolet.targets.board import image


@pytest.fixture
def plant(monkeypatch):
    def change(module, old, new):
        sources, name = dict(image._firmware()), f"{image.PACKAGE}.{module}"
        assert sources[name].count(old) == 1
        sources[name] = sources[name].replace(old, new)
        monkeypatch.setattr(image, "_firmware", lambda: sources)
        monkeypatch.setattr(image, "_linked", image._linked.__wrapped__)

    return change
