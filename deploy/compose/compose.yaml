# ./make-secrets && docker compose up --build --detach --scale worker=4
name: antbench

x-antbench: &antbench
  image: antbench:0.2.0
  init: true
  restart: unless-stopped
  cap_drop: [ALL]

services:
  head:
    <<: *antbench
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
    command: [ray-node, head, --num-cpus, "0"]
    shm_size: 1gb
    environment:
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?run ./make-secrets}
      MLFLOW_TRACKING_URI: http://mlflow:5000
      MLFLOW_TRACKING_USERNAME: admin
      MLFLOW_TRACKING_PASSWORD: ${MLFLOW_TRACKING_PASSWORD:?run ./make-secrets}
    ports: ["127.0.0.1:8265:8265"]
    volumes: [store:/data]

  worker:
    <<: *antbench
    pull_policy: never
    command: [ray-node, worker, "head:6379", --num-cpus, "${WORKER_CPUS:-1}"]
    shm_size: 1gb
    environment:
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?run ./make-secrets}
    depends_on: [head]

  mlflow:
    <<: *antbench
    pull_policy: never
    command: [mlflow-server, /data, --host, 0.0.0.0, --allowed-hosts, "mlflow:5000,localhost:5000,127.0.0.1:5000"]
    environment:
      ANTBENCH_STORE: /head/store
      MLFLOW_BACKEND_STORE_URI: postgresql+psycopg://mlflow@postgres/mlflow
      PGPASSWORD: ${POSTGRES_PASSWORD:?run ./make-secrets}
      MLFLOW_TRACKING_PASSWORD: ${MLFLOW_TRACKING_PASSWORD:?run ./make-secrets}
      MLFLOW_FLASK_SERVER_SECRET_KEY: ${MLFLOW_FLASK_SERVER_SECRET_KEY:?run ./make-secrets}
    ports: ["127.0.0.1:5000:5000"]
    volumes: [artifacts:/data, "store:/head:ro"]
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:15-bookworm
    user: postgres
    restart: unless-stopped
    environment:
      POSTGRES_USER: mlflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run ./make-secrets}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, mlflow]
      interval: 3s
      retries: 20

volumes:
  store:
  artifacts:
  database:
