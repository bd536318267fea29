"""How long it takes to import and make a `Client`, here and in another checkout, by turns in new processes.

git worktree add ../earlier 64aa898 && python -m bench.start_up ../earlier
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

ROUNDS = 9
CODE = """import time
wall, processor = time.perf_counter(), time.process_time()
from swarmeda import Client
Client()
print(time.perf_counter() - wall, time.process_time() - processor)"""


def seconds(checkout: Path) -> list[float]:
    """With `-c`, the folder that Python runs in comes first on its path."""
    variables = {name: text for name, text in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    output = subprocess.check_output([sys.executable, "-c", CODE], cwd=checkout, env=variables)
    return [float(word) for word in output.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("earlier", type=Path, help="a checkout to compare with")
    if not ((earlier := parser.parse_args().earlier) / "swarmeda/__init__.py").exists():
        parser.error(f"{earlier} is no checkout of swarmeda")
    rounds = [seconds(Path(__file__).parents[1]) + seconds(earlier) for _ in range(ROUNDS)]
    least = [min(column) for column in zip(*rounds, strict=True)]
    for name, now, then in zip(("wall", "processor"), least[:2], least[2:], strict=True):
        print(f"{name} time, the least of {ROUNDS}: {now:.3f} s against {then:.3f} s, or {now / then:.2f} of it")


if __name__ == "__main__":
    main()
