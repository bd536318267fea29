"""Kills and pauses processes under load, fails over and fills the disk, and checks that it made no difference.

python -m bench.faults [--faults 300] [--seed 1] [--store sentinel|embedded] [--only WORDS] [--without fencing|replicas]
"""

import argparse
import sys
import tempfile
from pathlib import Path

from tests.rig import Rig
from tests.rig.faults.run import run
from tests.rig.faults.saboteur import OnSmallDisk, Replicated

STORES = {"sentinel": Replicated, "embedded": OnSmallDisk}

_NO_FENCE = """
from swarmeda.store.commit import Commit
require = Commit.require
Commit.require = lambda self, allowed, *command: None if "stamp" in command else require(self, allowed, *command)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=300, help="shared equally between the stores")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--store", choices=STORES, help="only this one")
    parser.add_argument("--only", default="", help="the faults with this in their name, such as `while`")
    parser.add_argument("--without", choices=("fencing", "replicas"), help="to show that the run can fail")
    arguments = parser.parse_args()
    names, is_clean = [arguments.store] if arguments.store else list(STORES), True
    for name in names:
        with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
            store = STORES[name](rig)
            if arguments.without == "replicas":
                store.replicas = 0
            patch = _NO_FENCE if arguments.without == "fencing" else ""
            report = run(rig, store, arguments.faults // len(names), arguments.seed, arguments.only, patch)
        print(f"{name}: {report}", flush=True)
        is_clean &= report.clean
    sys.exit(not is_clean)


if __name__ == "__main__":
    main()
