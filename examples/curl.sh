#!/bin/sh
# A job from start to end with nothing but curl. Start `swarmeda up`, then: sh examples/curl.sh
set -eu
server=${SWARMEDA_URL:-http://127.0.0.1:8000}

# The new job's path comes back in the Location header.
job=$(curl -fsS -o /dev/null -w '%header{location}' "$server/v1/jobs" -d '{
  "objective": {"type": "benchmark", "name": "rosenbrock", "dimensions": 2},
  "algorithm": "edpso",
  "stop": {"evaluations": 20000, "target": 1e-6},
  "seed": 1
}')

curl -fsS -o /dev/null "$server$job?wait=60" # answers as soon as the job has ended
curl -fsS "$server$job/trace?points=5&format=csv"
curl -fsS -w '\n' "$server$job/best"
