# export REDIS_PASSWORD=$(openssl rand -hex 24) FLOWER_PASSWORD=$(openssl rand -hex 24)
# docker compose up --detach --build --scale worker=4
name: chordcast

x-chordcast: &chordcast
  build:
    context: .
    dockerfile: workers/Dockerfile
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    redis:
      condition: service_healthy

x-broker: &broker
  CHORDCAST_BROKER: "redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD to letters and digits}@redis:6379/0"

services:
  redis:
    image: redis:7.4-alpine
    user: redis
    restart: unless-stopped
    # The password goes in on standard input, which keeps it out of the process list.
    command:
      - sh
      - -c
      - |
        exec redis-server - <<END
        requirepass "$$REDISCLI_AUTH"
        appendonly yes
        appendfsync everysec
        save ""
        maxmemory ${REDIS_MAXMEMORY:-4gb}
        maxmemory-policy noeviction
        port 6379
        END
    environment:
      REDISCLI_AUTH: "${REDIS_PASSWORD:?set REDIS_PASSWORD to letters and digits}"
    ports: ["127.0.0.1:${REDIS_PORT:-6379}:6379"]
    volumes: ["redis-data:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
      retries: 12

  worker:
    <<: *chordcast
    command: [chordcast, worker, --concurrency, "${WORKER_CONCURRENCY:-2}"]
    environment:
      <<: *broker
      CHORDCAST_STORE: /store
    # Used by jobs that are submitted with --store. Name a folder, so that clients on this machine can write to it too.
    volumes: ["${STORE_FOLDER:-store}:/store"]
    stop_grace_period: 2m
    healthcheck:
      test: [CMD, chordcast, worker, --check]
      interval: 30s
      timeout: 15s
      start_period: 5m

  flower:
    <<: *chordcast
    command: [chordcast, monitor, --address, 0.0.0.0, --port, "5555"]
    environment:
      <<: *broker
      CHORDCAST_MONITOR_AUTH: "${FLOWER_USER:-admin}:${FLOWER_PASSWORD:?set FLOWER_PASSWORD}"
    ports: ["127.0.0.1:${FLOWER_PORT:-5555}:5555"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:5555/healthcheck', timeout=5)"]
      interval: 30s
      timeout: 10s
      start_period: 30s

volumes:
  redis-data:
  store:
