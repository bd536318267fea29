// A callback server in Node, with no dependencies. It submits a job that calls it, and prints the best point.
// Start `swarmeda up` on this machine, then: node examples/callback_server.mjs
import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

const swarmeda = process.env.SWARMEDA_URL ?? "http://127.0.0.1:8000";
const key = randomBytes(32);

const himmelblau = ([x, y]) => (x * x + y - 11) ** 2 + (x + y * y - 7) ** 2;

function isSigned(headers, body) {
  const timestamp = headers["webhook-timestamp"];
  const digest = createHmac("sha256", key).update(`${headers["webhook-id"]}.${timestamp}.${body}`).digest("base64");
  const [wanted, given] = [Buffer.from(`v1,${digest}`), Buffer.from(headers["webhook-signature"] ?? "")];
  const isRecent = Math.abs(Date.now() / 1000 - timestamp) < 300;
  return isRecent && wanted.length === given.length && timingSafeEqual(wanted, given);
}

const server = createServer(async (request, response) => {
  const body = await text(request).catch(() => "");
  if (!isSigned(request.headers, body)) return response.writeHead(401).end();
  const values = JSON.parse(body).trials.map((trial) => himmelblau(trial.x));
  response.writeHead(200, { "Content-Type": "application/json" }).end(JSON.stringify({ values }));
});
await once(server.listen(0, "127.0.0.1"), "listening");

async function call(path, spec) {
  const response = await fetch(swarmeda + path, spec && { method: "POST", body: JSON.stringify(spec) });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.detail);
  return answer;
}

const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
let job = await call("/v1/jobs", {
  objective: {
    type: "callback",
    url: `http://127.0.0.1:${port}/evaluate`,
    batch_size: 40,
    secret: `whsec_${key.toString("base64")}`,
  },
  bounds: [
    [-5, 5],
    [-5, 5],
  ],
  stop: { evaluations: 4000, target: 1e-4 },
  seed: 1,
});
while (["queued", "running"].includes(job.status)) job = await call(`/v1/jobs/${job.id}?wait=60`);
server.close();
server.closeAllConnections();

if (job.error) throw new Error(job.error);
console.log(JSON.stringify(job.best));
