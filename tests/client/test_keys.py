"""Keys with limited access, through the client and the command line."""

import datetime
import json

import pytest
from typer.testing import CliRunner

import swarmeda
from swarmeda_service.cli.root import app
from tests.rig import external


def test_a_key_is_made_used_and_revoked(admin):
    job, other = admin.create(external()), admin.create(external())
    expiry = datetime.datetime(2090, 1, 1, tzinfo=datetime.UTC)
    made = admin.create_key("rig 2", "evaluate", jobs=[job], expires_at=expiry)
    assert made.key not in repr(made)
    listed = admin.keys()
    assert [(key.jobs, key.expires_at) for key in listed if key.id == made.id] == [([job.id], expiry)]

    rig = swarmeda.Client(api_key=made.key)
    assert (rig.me().owner, rig.me().name, rig.me().access) == ("lab", "rig 2", "evaluate")
    rig.job(job.id).tell(rig.job(job.id).ask()[0], 1.0)
    assert job.to_dataframe()["told_by"].tolist() == ["rig 2"]
    for status, attempt in ((404, lambda: rig.job(other.id)), (403, rig.job(job.id).delete), (403, rig.keys)):
        with pytest.raises(swarmeda.ApiError) as caught:
            attempt()
        assert caught.value.status == status

    admin.revoke_key(made.id)
    with pytest.raises(swarmeda.ApiError, match="SWARMEDA_API_KEY"):
        rig.me()


def test_an_empty_list_of_jobs_does_not_mean_all(admin):
    with pytest.raises(swarmeda.InvalidRequestError, match="jobs"):
        admin.create_key("nobody", "read", jobs=[])


def test_the_commands(admin):
    def cli(*words, code=0, **environment):
        result = CliRunner().invoke(app, words, env=environment, catch_exceptions=False)
        assert result.exit_code == code, result.stderr
        return result.stdout

    job = admin.create(external())
    made = json.loads(cli("keys", "create", "guest", "--access", "read", "--job", job.id, "--expires-at", "2090-06-15"))
    assert json.loads(cli("me", SWARMEDA_API_KEY=made["key"]))["jobs"] == [job.id]
    [line] = [line for line in cli("keys", "list").splitlines() if made["id"] in line]
    assert {"guest", "read", job.id} <= set(line.split())
    cli("keys", "create", "guest", "--access", "all", code=2)
    cli("keys", "revoke", made["id"])
    assert made["id"] not in cli("keys", "list", "--json")
    cli("me", code=1, SWARMEDA_API_KEY=made["key"])
