import sys
import tomllib
from pathlib import Path

import pytest

from swarmeda.algorithms.plugins import loading
from tests.docs.pages import blocks

GUIDE = {block.title: block.text for block in blocks("docs/guides/plugins.md")}


def add_package(folder, name, version, entries):
    """What an installer leaves of a package's metadata. tests/packaging uses pip itself."""
    (info := folder / f"{name}.dist-info").mkdir(exist_ok=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    lines = [f"{entry} = {target}" for entry, target in entries.items()]
    (info / "entry_points.txt").write_text("\n".join([f"[{loading.GROUP}]", *lines]))
    forget_plugins()


def add_guide_package(folder, version="1.0"):
    entries = tomllib.loads(GUIDE["pyproject.toml"])["project"]["entry-points"][loading.GROUP]
    add_package(folder, "my_eda", version, entries)


def forget_plugins():
    loading.installed.cache_clear()
    loading.load.cache_clear()


@pytest.fixture
def packages(tmp_path, monkeypatch):
    """A folder on this process's path with the guide's plug-in, and with faulty ones."""
    (folder := tmp_path / "packages").mkdir()
    (folder / "my_eda.py").write_text(GUIDE["my_eda.py"])
    (folder / "faulty.py").write_text(Path(__file__).with_name("faulty.py").read_text())
    (folder / "unimportable.py").write_text("import absent_library")
    add_guide_package(folder)
    entries = {name.lower(): f"faulty:{name}" for name in ("Faulty", "Incomplete", "Constructed", "Named")}
    clashes = {"ED-PSO": "unimportable:Any", "twice": "faulty:Faulty"}
    add_package(folder, "faulty", "2.0", entries | clashes | {"unimportable": "unimportable:Any", "other": "os:path"})
    add_package(folder, "rival", "3.0", {"Twice": "faulty:Faulty"})
    monkeypatch.syspath_prepend(folder)
    yield folder
    forget_plugins()
    for module in ("my_eda", "faulty"):
        sys.modules.pop(module, None)
