import pytest

from fluidfpt_lite.teaching import explorer, figures


@pytest.fixture
def shown(monkeypatch):
    """The bundles of data that would have gone to the notebook."""
    bundles = []
    monkeypatch.delenv("FLUIDFPT_SITE", raising=False)
    for module in (figures, explorer):
        monkeypatch.setattr(module, "display", lambda data, **options: bundles.append(data))
    return bundles
