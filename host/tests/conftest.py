from dataclasses import replace

import pytest

from cardiolet import records


@pytest.fixture
def short_excerpt(monkeypatch):
    """Half a minute of the packaged ECG in place of five, for a job whose test is not about that signal."""
    whole = records.excerpt()
    monkeypatch.setattr(records, "excerpt", lambda: replace(whole, samples=whole.between(0, 30)))
