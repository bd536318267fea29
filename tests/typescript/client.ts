// A plain ask/tell client, as a user would write it. `schema.d.ts` is made from the server's OpenAPI document.

import createClient from "openapi-fetch";
import type { components, paths } from "./schema.js";

type Schemas = components["schemas"];

const api = createClient<paths>({ baseUrl: "SERVER_URL" });

function answerOf<T>({ data, error }: { data?: T; error?: Schemas["ProblemDetails"] }): T {
  if (data === undefined) throw new Error(error?.detail);
  return data;
}

async function optimize(spec: Schemas["JobSpec"], f: (x: Schemas["Trial"]["x"]) => number) {
  const job = answerOf(await api.POST("/v1/jobs", { body: spec }));
  const params = { path: { job_id: job.id } };
  let { trials } = answerOf(await api.POST("/v1/jobs/{job_id}/ask", { params, body: { count: 4 } }));
  while (trials.length) {
    const results = trials.map(({ id, x }) => ({ id, value: f(x) }));
    ({ trials } = answerOf(await api.POST("/v1/jobs/{job_id}/tell", { params, body: { results, ask: {} } })));
  }
  const { status, evaluations, best } = answerOf(await api.GET("/v1/jobs/{job_id}", { params }));
  console.log(JSON.stringify({ status, evaluations, value: best?.value }));
}

const sumOfSquares = (x: Schemas["Trial"]["x"]) => Object.values(x).reduce<number>((sum, v) => sum + Number(v) ** 2, 0);

await optimize({ objective: { type: "external" }, bounds: [[-5, 5], [-5, 5]], stop: { evaluations: 40 }, seed: 1 }, sumOfSquares);
await optimize(
  {
    objective: { type: "external" },
    space: { rate: { type: "float", low: -1, high: 1 }, layers: { type: "int", low: -3, high: 3 }, bias: { type: "bool" } },
    algorithm: { name: "pso", population: 5 },
    stop: { evaluations: 40 },
    seed: 1,
  },
  sumOfSquares,
);

// The types are not so loose that anything goes.
// @ts-expect-error
const withoutObjective: Schemas["JobSpec"] = { bounds: [[0, 1]] };
// @ts-expect-error
const misspelt: Schemas["Ask"] = { cuont: 1 };
