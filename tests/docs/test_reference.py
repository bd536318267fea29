"""The reference pages name all that is public."""

import dataclasses
import inspect
import re

import typer

import swarmeda
from swarmeda.spec.objectives import CallbackObjective
from swarmeda.spec.requests import Ask, Extend, Tell, TrialResult
from swarmeda_service.cli.common import Exit
from swarmeda_service.cli.root import app
from tests.docs.pages import read


def unnamed(names, text):
    written = set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", text))))
    return [name for name in names if name not in written]


def test_every_command_flag_and_exit_code():
    text = read("docs/reference/cli.md")
    for name, command in typer.main.get_command(app).commands.items():
        below = getattr(command, "commands", {})
        parameters = [parameter for each in (command, *below.values()) for parameter in each.params]
        flags = [flag for parameter in parameters for flag in parameter.opts if flag.startswith("-")]
        assert not unnamed([name, *below], text)
        assert not unnamed(
            flags, read("docs/reference/configuration.md") if name in ("up", "serve", "worker") else text
        )
    assert [int(code) for code in re.findall(r"^\| (\d+) \|", text, re.MULTILINE)] == [0, *Exit]


def test_every_public_python_name_method_and_argument():
    text = read("docs/reference/python.md")
    listed = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|.*", text.partition("## What is public")[2], re.MULTILINE)))
    assert sorted(listed) == sorted(dir(swarmeda))

    members = [each for kind in (swarmeda.Client, swarmeda.Job) for each in vars(kind).items() if each[0][0] != "_"]
    functions = [swarmeda.minimize, swarmeda.Client, *(member for _, member in members if callable(member))]
    arguments = {name for function in functions for name in inspect.signature(function).parameters}
    arguments -= {"self", "unsupported"}
    fields = [field.name for field in dataclasses.fields(swarmeda.Result)]
    assert not unnamed([*dict(members), *arguments, *fields], text)


def test_every_field_of_callbacks_and_of_ask_and_tell():
    assert not unnamed(CallbackObjective.model_fields.keys() - {"type"}, read("docs/guides/callback.md"))
    fields = [name for model in (Ask, Tell, TrialResult, Extend) for name in model.model_fields]
    assert not unnamed(fields, read("docs/guides/ask-tell.md"))
