# Postgres, a Ray head, any number of workers, the dashboard, and a service that resumes submitted
# sweeps after a restart. docs/cluster.md says how to use it.

x-node: &node
  build: .
  init: true
  restart: unless-stopped
  shm_size: 1gb

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    user: postgres
    ports:
      - 127.0.0.1:5432:5432
    volumes:
      - results:/var/lib/postgresql/data
      - ./docs/deploy/postgres-init.sql:/docker-entrypoint-initdb.d/runner.sql:ro
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=runner]
      interval: 5s
      retries: 12

  head:
    <<: *node
    command:
      - ray
      - start
      - --head
      - --block
      - --port=6379
      - --num-cpus=0
      - --dashboard-host=0.0.0.0
      - --object-store-memory=800000000
    environment:
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set RAY_AUTH_TOKEN in .env}
      RAY_worker_niceness: "0"
      RUNNER_CLUSTER: compose
      RUNNER_DB: postgresql://runner@postgres:5432/runner
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    ports:
      - 127.0.0.1:8265:8265
    depends_on:
      postgres:
        condition: service_healthy
    healthcheck:
      # `ray health-check` passes too soon. A job also needs the dashboard, the raylet and its agent.
      test:
        - CMD
        - python
        - -c
        - |
          from urllib.request import urlopen
          urlopen("http://head:8265/api/gcs_healthz")
          urlopen("http://head:52365/api/local_raylet_healthz")
      interval: 5s
      start_period: 120s

  autoresume:
    <<: *node
    command: [runner, autoresume, --address=http://head:8265]
    environment:
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set RAY_AUTH_TOKEN in .env}
      RUNNER_CLUSTER: compose
      RUNNER_DB: postgresql://runner@postgres:5432/runner
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    depends_on:
      head:
        condition: service_healthy

  worker:
    <<: *node
    command:
      - ray
      - start
      - --block
      - --address=head:6379
      - --num-cpus=${WORKER_CPUS:-1}
      - --object-store-memory=800000000
    environment:
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set RAY_AUTH_TOKEN in .env}
      RAY_worker_niceness: "0"
    depends_on:
      head:
        condition: service_healthy
    healthcheck:
      test: [CMD, sh, -c, "grep -qsx raylet /proc/[0-9]*/comm"]
      interval: 10s
      start_period: 30s

  dashboard:
    <<: *node
    command: [runner, serve, --host=0.0.0.0, --port=8000]
    environment:
      RUNNER_DB: postgresql://runner@postgres:5432/runner
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
      RUNNER_TOKEN: ${RUNNER_TOKEN:?set RUNNER_TOKEN in .env}
    ports:
      - 127.0.0.1:8000:8000
    depends_on:
      postgres:
        condition: service_healthy
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health')"]
      interval: 10s
      start_period: 30s

volumes:
  results:
