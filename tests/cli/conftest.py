import pytest

from jaxheat.cli import dispatch, main


@pytest.fixture
def jaxheat(capsys, monkeypatch, tmp_path):
    """Run the command in this process and in an empty folder: (status, output, errors)."""
    monkeypatch.chdir(tmp_path)
    # The cache and the settings of JAX would stay for every later test.
    monkeypatch.setattr(dispatch, "configure_jax", lambda options: None)

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run
