import pytest

from firebreak_ir.behaviour.lts import native


@pytest.fixture(params=["interpreted", "compiled"])
def both_ways(request, monkeypatch):
    """Runs a test with kernels as Python, and again as machine code."""
    monkeypatch.setattr(native, "COMPILE_ABOVE", -1 if request.param == "compiled" else 10**9)
