"""Plans a day on a paint line through a callback: the order of the batches, which to buy in, and the line's speed."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

import swarmeda

# Made-up batches: minutes of work at the usual speed, the minute when it is due, and how dark the paint is.
BATCHES = {
    "primer": (40, 90, 1),
    "white": (55, 150, 0),
    "yellow": (30, 200, 2),
    "orange": (45, 420, 3),
    "red": (70, 260, 5),
    "green": (35, 330, 6),
    "blue": (60, 480, 7),
    "brown": (25, 180, 8),
    "black": (50, 450, 9),
}


def cost(x: dict[str, Any]) -> float:
    """Stands in for a simulation of the line. A lighter paint after a darker one needs a long cleaning."""
    minute, total, before = 0.0, 0.0, 0
    for name in x["sequence"]:
        work, due, darkness = BATCHES[name]
        if name in x["bought_in"]:
            total += 60 + work
            continue
        cleaning = 5 + 8 * max(0, before - darkness)
        minute, before = minute + cleaning + work / x["speed"], darkness
        rejects = 3 * work * max(0, x["speed"] - 0.9) ** 2
        total += cleaning + rejects + max(0, minute - due)
    return total


class Simulator(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        trials = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["trials"]
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps({"values": [cost(trial["x"]) for trial in trials]}).encode())

    def log_message(self, *_: object) -> None:
        pass


simulator = ThreadingHTTPServer(("127.0.0.1", 0), Simulator)
threading.Thread(target=simulator.serve_forever, daemon=True).start()

SPEC = {
    "objective": {"type": "callback", "url": f"http://127.0.0.1:{simulator.server_port}/", "batch_size": 4},
    "space": {
        "sequence": {"type": "permutation", "items": list(BATCHES)},
        "bought_in": {"type": "subset", "items": list(BATCHES), "size": [0, 2]},
        "speed": {"type": "float", "low": 0.7, "high": 1.5},
    },
    "require": ['position(sequence, "primer") < position(sequence, "white")'],
    "parallelism": 4,
    "stop": {"evaluations": 400},
    "seed": 1,
}

job = swarmeda.Client().create(SPEC)
best = job.wait().best
simulator.shutdown()
simulator.server_close()
assert best, "every evaluation failed"
print(f"a cost of {best.value:.0f} with {best.x}")
