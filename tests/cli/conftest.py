import json

import pytest
from typer.testing import CliRunner

from swarmeda_service.cli.root import app


@pytest.fixture
def cli(service, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder, and checks its exit code. A dict becomes a spec file."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SWARMEDA_URL", service.url)

    def word(argument):
        if not isinstance(argument, dict):
            return str(argument)
        (tmp_path / "spec.json").write_text(json.dumps(argument))
        return "spec.json"

    def run(*arguments, code=0, stdin=None):
        result = CliRunner().invoke(app, list(map(word, arguments)), input=stdin, catch_exceptions=False)
        assert result.exit_code == code, result.stderr
        return result

    return run


@pytest.fixture
def run(cli, api):
    """The rows of the job that `swarmeda run` printed."""
    return lambda *arguments, **options: api.rows(json.loads(cli("run", *arguments, **options).stdout)["id"])
