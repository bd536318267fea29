# SWARMEDA_API_KEYS=owner:key docker compose up --scale worker=4

x-swarmeda: &swarmeda
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 15s
  networks: [default, store]
  depends_on:
    redis:
      condition: service_healthy

x-environment: &environment
  SWARMEDA_REDIS_URL: redis://redis:6379/0
  SWARMEDA_CALLBACK_ALLOW: ${SWARMEDA_CALLBACK_ALLOW:-}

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
    ports: ["8000:8000"]
    environment:
      <<: *environment
      SWARMEDA_API_KEYS: ${SWARMEDA_API_KEYS:?set it to owner:key}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 10s
      start_period: 20s

  worker:
    <<: *swarmeda
    command: [worker, --workers, "1"]
    environment: *environment
    healthcheck:
      # The command restarts its own processes, so what is left to check is its way to the store.
      test: [CMD, python, -c, "import os, redis; redis.from_url(os.environ['SWARMEDA_REDIS_URL']).ping()"]
      interval: 30s
      start_period: 20s

networks:
  store:
    internal: true

volumes:
  data:
