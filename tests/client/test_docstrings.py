"""Every public function and class documents its arguments, its result and an example, and the examples run."""

import ast
import asyncio
import inspect
import re
import textwrap

import swarmeda
from swarmeda.optuna import Sampler
from tests.rig import external

WITH_METHODS = ("Client", "Job", "AsyncClient", "AsyncJob", "Result")
MADE_BY_USERS = ("Client", "AsyncClient", "Sampler")

PUBLIC = {name: getattr(swarmeda, name) for name in swarmeda.__all__} | {"Sampler": Sampler}
MEMBERS = {
    f"{kind}.{name}": member
    for kind in WITH_METHODS
    for name, member in vars(PUBLIC[kind]).items()
    if not name.startswith("_") and hasattr(member, "__get__")
}
CALLABLE = PUBLIC | {name: member for name, member in MEMBERS.items() if callable(member)}


def section(item, title):
    text = inspect.cleandoc(item.__doc__ or "")  # not `getdoc`, which would take a base class's
    found = re.search(rf"^{title}:\n((?:(?:    .*)?(?:\n|$))+)", text, re.MULTILINE)
    return textwrap.dedent(found[1]).strip() if found else ""


def test_arguments_results_and_examples_are_documented():
    assert not [name for name, item in (PUBLIC | MEMBERS).items() if not item.__doc__]
    assert not [name for name, item in CALLABLE.items() if not section(item, "Example")]
    for name, item in CALLABLE.items():
        if inspect.isfunction(item) or name in MADE_BY_USERS:
            signature = inspect.signature(item)
            entries = re.findall(r"^\*{0,2}(\w[\w, ]*): \S", section(item, "Args"), re.MULTILINE)
            assert sorted(re.findall(r"\w+", " ".join(entries))) == sorted(signature.parameters.keys() - {"self"}), name
            assert bool(section(item, "Returns")) == (signature.return_annotation not in (None, type(None))), name


def test_the_fields_of_a_result_are_documented():
    fields = {name for name in swarmeda.Result.__dataclass_fields__ if name != "tables"}
    entries = re.findall(r"^(\w[\w, ]*): \S", section(swarmeda.Result, "Attributes"), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(entries))) == fields


def test_the_examples_run(admin, monkeypatch, tmp_path):
    """Each gets a `client`, and a `job` that has one result. The async client's own methods get async ones."""
    monkeypatch.chdir(tmp_path)
    result = swarmeda.minimize(sum, [(0, 1)], evaluations=2)

    async def run(example):
        with swarmeda.Client() as client:
            job = client.create(external(6, bounds=[(0, 1), (0, 1)]))
            job.tell(job.ask()[0], 1.0)
            names = {"swarmeda": swarmeda, "client": client, "job": job, "result": result}
            async with swarmeda.AsyncClient() as other:
                if "await" in example:
                    names |= {"client": other, "job": await other.job(job.id)}
                if running := eval(compile(example, "<example>", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT), names):
                    await running

    for example in dict.fromkeys(section(item, "Example") for item in CALLABLE.values()):
        print(example)
        asyncio.run(run(example))
