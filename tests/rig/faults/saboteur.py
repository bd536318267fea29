"""The faults of the fault run, and the two kinds of store that they strike."""

import contextlib
import random
import threading
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from urllib.parse import quote

import psutil

from tests.rig import Process, ReplicatedStore, Rig, SmallDisk, until
from tests.rig.faults.load import Load
from tests.rig.faults.traps import ARCHIVING, BRINGING_BACK, Traps

RECOVERY_SECONDS = 2  # short, so that many claims lapse, some of them under a worker that is only paused

_PROCESSES = ("work horse", "benchmark worker", "callback worker", "worker command", "API")
_MOVES = {"archiving": ARCHIVING, "bringing back": BRINGING_BACK}
_LONGEST_LULL_SECONDS = 20

Faults = dict[str, Callable[[], None]]


class Saboteur:
    def __init__(self, apis: list[Process], workers: list[Process], load: Load, traps: Traps, seed: int) -> None:
        self.commands = {"API": apis, "worker command": workers}
        self.load, self.traps, self.rng = load, traps, random.Random(seed)
        self.wakers: list[threading.Timer] = []

    def strike(self, count: int, on_the_store: Faults, only: str) -> Counter[str]:
        faults = {
            f"{verb} {name}": partial(self._strike, name, verb) for name in _PROCESSES for verb in ("kill", "pause")
        }
        faults |= on_the_store | {f"kill while {move}": partial(self._kill_in, move) for move in _MOVES}
        faults = {name: fault for name, fault in faults.items() if only in name}
        plan, done = list[str](), Counter[str]()
        while done.total() < count and not self.load.enough.is_set():
            plan = plan or self.rng.sample(sorted(faults), len(faults))
            self._await_work()
            with contextlib.suppress(psutil.NoSuchProcess, LookupError):
                faults[name := plan.pop()]()
                done[name] += 1
        for waker in self.wakers:
            waker.join()
        return done

    def pause(self, victims: list[psutil.Process]) -> None:
        self.wakers.append(threading.Timer(self.rng.uniform(0.5, 2 * RECOVERY_SECONDS), _wake, [victims]))
        self.wakers[-1].start()
        for victim in victims:
            victim.suspend()

    def _await_work(self) -> None:
        """A fault proves little unless results are coming in, as they would not if restarts took all the time."""
        before, deadline = self.load.acknowledged, time.monotonic() + _LONGEST_LULL_SECONDS
        time.sleep(self.rng.uniform(0.3, 1.0))
        while self.load.acknowledged < before + 3 and time.monotonic() < deadline:
            time.sleep(0.02)

    def _strike(self, target: str, action: str) -> None:
        if target not in self.commands:
            victim = self._find(target)
            return victim.kill() if action == "kill" else self.pause([victim])
        command = self.rng.choice(self.commands[target])
        if action == "pause":
            return self.pause([psutil.Process(command.popen.pid), *command.descendants()])
        command.kill()
        return command.start()

    def _kill_in(self, move: str) -> None:
        with self.traps.catch(self.rng.choice(_MOVES[move])) as pid:
            if command := next((each for each in self.commands["API"] if each.popen.pid == pid), None):
                _restart(command)
            else:
                psutil.Process(pid).kill()

    def _find(self, target: str) -> psutil.Process:
        name = "callbacks" if target == "callback worker" else "benchmarks"
        for _ in range(100):  # a horse lives only while there is work
            found = [p for command in self.commands["worker command"] for p in command.descendants(name, False)]
            if target == "work horse":
                found = [horse for parent in found for horse in parent.children()]
            if found:
                return self.rng.choice(found)
            time.sleep(0.05)
        raise LookupError(target)


def _wake(victims: list[psutil.Process]) -> None:
    for victim in victims:
        with contextlib.suppress(psutil.NoSuchProcess):
            victim.resume()


class Replicated:
    """A primary, a replica and three Sentinels. Each failover is waited for, so all that are counted took place."""

    replicas = 1

    def __init__(self, rig: Rig) -> None:
        self.store = ReplicatedStore(rig)
        self.url, self.archive = self.store.url, rig.path("archive")

    def faults(self, saboteur: Saboteur) -> Faults:
        return {
            "failover from a killed primary": self._kill_primary,
            "failover from a paused primary": self._pause_primary,
            "failover by order": self._switch_over,
            "failover to a replica that is behind": self._leave_replica_behind,
            "kill Sentinel": lambda: _restart(saboteur.rng.choice(self.store.sentinels)),
        }

    def _kill_primary(self) -> None:
        self.store.settle()
        (old := self.store.primary).kill()
        self.store.await_failover(old)
        old.start()

    def _pause_primary(self) -> None:
        self.store.settle()
        process = psutil.Process((old := self.store.primary).popen.pid)
        process.suspend()
        self.store.await_failover(old)
        process.resume()  # still believing that it is the primary

    def _switch_over(self) -> None:
        self.store.settle()
        self.store.switch_over()

    def _leave_replica_behind(self) -> None:
        """The link between the two breaks, the primary takes writes alone for a while, and then it dies with them."""
        self.store.settle()
        old, heir = self.store.primary, self.store.replica
        heir.redis.config_set("masterauth", "wrong")
        old.redis.client_kill_filter(_type="replica")
        time.sleep(2.5)
        old.kill()
        heir.redis.config_set("masterauth", "")
        self.store.await_failover(old)
        old.start()


class OnSmallDisk:
    """The embedded store of a `swarmeda up`, which restarts it."""

    replicas = 0

    def __init__(self, rig: Rig) -> None:
        self.disk = SmallDisk(rig, megabytes=256)
        self.up = rig.up(data=self.disk.folder, workers=0)
        self.archive = self.disk.folder / "archive"
        socket = self.disk.folder / "valkey.sock"
        self.url = f"unix://{quote(str(socket.readlink() if socket.is_symlink() else socket))}"

    def faults(self, saboteur: Saboteur) -> Faults:
        return {
            "kill store": lambda: self._server().kill(),
            "pause store": lambda: saboteur.pause([self._server()]),
            "full disk": lambda: self._fill(saboteur.load, kills=False),
            "full disk, and kill store": lambda: self._fill(saboteur.load, kills=True),
            **{
                f"full disk while {move}": partial(self._fill_in, saboteur, points[0])
                for move, points in _MOVES.items()
            },
        }

    def _server(self) -> psutil.Process:
        return until(lambda: self.up.process.descendants("valkey-server", False))[0]

    def _fill(self, load: Load, kills: bool) -> None:
        self.disk.fill()
        if kills:
            self._server().kill()
        _await_refusals(load)
        self.disk.make_room()

    def _fill_in(self, saboteur: Saboteur, point: str) -> None:
        with saboteur.traps.catch(point):
            self.disk.fill()
            _await_refusals(saboteur.load)
        _await_refusals(saboteur.load)  # meanwhile the move goes on, and meets the full disk
        self.disk.make_room()


def _await_refusals(load: Load) -> None:
    before = load.refusals[507]
    until(lambda: load.refusals[507] > before + 3 or load.enough.is_set())


def _restart(process: Process) -> None:
    process.kill()
    process.start()
