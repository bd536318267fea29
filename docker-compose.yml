# SWARMEDA_API_KEYS=owner:key docker compose up --scale worker=4

x-swarmeda: &swarmeda
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 15s
  networks: [default, store]
  # The API and all workers share it. To use it as the archive, set SWARMEDA_ARCHIVE=/data/archive.
  volumes: ["files:/data"]
  depends_on:
    redis:
      condition: service_healthy

# Every setting comes from your shell or from .env. One that is empty keeps its default.
x-environment: &environment
  SWARMEDA_REDIS_URL: ${SWARMEDA_REDIS_URL:-redis://redis:6379/0}
  SWARMEDA_REPLICAS: ${SWARMEDA_REPLICAS:-}
  SWARMEDA_HOST: ${SWARMEDA_HOST:-0.0.0.0}
  SWARMEDA_PORT: ${SWARMEDA_PORT:-8000}
  SWARMEDA_PATH_PREFIX: ${SWARMEDA_PATH_PREFIX:-}
  SWARMEDA_WORKERS: ${SWARMEDA_WORKERS:-1}
  SWARMEDA_POOL_PROCESSES: ${SWARMEDA_POOL_PROCESSES:-}
  SWARMEDA_ARCHIVE: ${SWARMEDA_ARCHIVE:-}
  SWARMEDA_ARCHIVE_DAYS: ${SWARMEDA_ARCHIVE_DAYS:-}
  SWARMEDA_LOG_LEVEL: ${SWARMEDA_LOG_LEVEL:-}
  SWARMEDA_API_KEYS: ${SWARMEDA_API_KEYS:?set it to owner:key}
  SWARMEDA_ALLOW_KEYLESS: ${SWARMEDA_ALLOW_KEYLESS:-}
  SWARMEDA_ALLOWED_HOSTS: ${SWARMEDA_ALLOWED_HOSTS:-}
  SWARMEDA_OUTBOUND: ${SWARMEDA_OUTBOUND:-}
  SWARMEDA_CALLBACK_ALLOW: ${SWARMEDA_CALLBACK_ALLOW:-}
  SWARMEDA_CALLBACK_JOBS: ${SWARMEDA_CALLBACK_JOBS:-}
  SWARMEDA_RECOVERY_SECONDS: ${SWARMEDA_RECOVERY_SECONDS:-}
  SWARMEDA_RETENTION_SECONDS: ${SWARMEDA_RETENTION_SECONDS:-}
  SWARMEDA_SHUTDOWN_SECONDS: ${SWARMEDA_SHUTDOWN_SECONDS:-}
  SWARMEDA_MAX_BODY_BYTES: ${SWARMEDA_MAX_BODY_BYTES:-}
  SWARMEDA_MAX_NESTING: ${SWARMEDA_MAX_NESTING:-}
  SWARMEDA_MAX_DIMENSIONS: ${SWARMEDA_MAX_DIMENSIONS:-}
  SWARMEDA_MAX_ARRAY_SIZE: ${SWARMEDA_MAX_ARRAY_SIZE:-}
  SWARMEDA_MAX_TRIALS: ${SWARMEDA_MAX_TRIALS:-}
  SWARMEDA_MAX_EXPERIMENT_JOBS: ${SWARMEDA_MAX_EXPERIMENT_JOBS:-}
  SWARMEDA_MAX_OPEN_JOBS: ${SWARMEDA_MAX_OPEN_JOBS:-}
  SWARMEDA_MAX_STREAMS: ${SWARMEDA_MAX_STREAMS:-}
  SWARMEDA_MAX_REQUESTS_PER_SECOND: ${SWARMEDA_MAX_REQUESTS_PER_SECOND:-}
  SWARMEDA_MAX_JOB_BYTES: ${SWARMEDA_MAX_JOB_BYTES:-}

services:
  redis:
    image: redis:7.4-alpine
    user: redis
    restart: unless-stopped
    # Each write reaches the disk before it is acknowledged, and nothing is ever evicted.
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --save, "", --maxmemory-policy, noeviction,
              --maxmemory, "${REDIS_MAXMEMORY:-2gb}"]
    volumes: ["data:/data"]
    networks: [store]
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      start_period: 60s

  api:
    <<: *swarmeda
    command: [serve]
    ports: ["${SWARMEDA_PORT:-8000}:${SWARMEDA_PORT:-8000}"]
    environment: *environment
    healthcheck:
      test: [CMD, python, -c, "import os, urllib.request as web;
             web.urlopen('http://127.0.0.1:%s/healthz' % os.environ['SWARMEDA_PORT'])"]
      interval: 10s
      start_period: 20s

  worker:
    <<: *swarmeda
    command: [worker]
    environment: *environment
    healthcheck:
      # The command restarts its own processes, so what is left to check is its way to the store.
      test: [CMD, python, -c, "import os; from swarmeda.store.connection import connect;
             connect(os.environ['SWARMEDA_REDIS_URL']).ping()"]
      interval: 30s
      start_period: 20s

networks:
  store:
    internal: true

volumes:
  data:
  files:
