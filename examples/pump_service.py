"""Optimizes a pump through an HTTP service that knows nothing of swarmeda, with no adapter between the two."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import swarmeda


class PumpService(BaseHTTPRequestHandler):
    """Stands in for a service that already exists. It has its own names, and its own shape of request and answer."""

    def do_POST(self) -> None:
        inputs = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["inputs"]
        tip_speed = inputs["rpm"] / 1500 * inputs["impeller_mm"] / 200
        heads = [30 * tip_speed**2 - loss for loss in (4, 9)]  # in metres, at the usual flow and at the largest
        efficiency = 0.8 - 0.5 * (inputs["impeller_mm"] / 220 - 1) ** 2
        answer = {"state": "done", "outputs": {"power_kw": 5 * tip_speed**3 / efficiency, "head": heads}}
        self.send_response(201)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    def log_message(self, *_: object) -> None:
        pass


service = ThreadingHTTPServer(("127.0.0.1", 0), PumpService)
threading.Thread(target=service.serve_forever, daemon=True).start()

SPEC = {
    "objective": {
        "type": "callback",
        "url": f"http://127.0.0.1:{service.server_port}/runs",
        "request": {"model": "pump", "inputs": {"rpm": "{speed}", "impeller_mm": "{size}", "label": "trial {id}"}},
        "response": {"power": "/outputs/power_kw", "head": "/outputs/head/0"},
    },
    "space": {"speed": {"type": "float", "low": 900, "high": 3000}, "size": {"type": "float", "low": 120, "high": 300}},
    "metrics": [{"name": "power", "direction": "minimize"}, {"name": "head", "min": 26}],
    "stop": {"evaluations": 200},
    "seed": 1,
}

best = swarmeda.Client().create(SPEC).wait().best
service.shutdown()
service.server_close()
assert best, "every evaluation failed"
print(f"{best.value:.2f} kW for a head of {best.metrics['head']:.1f} m, with {best.x}")
