# export POSTGRES_PASSWORD=...
# docker compose run --build --rm api keys create OWNER    (without a key, the API listens on no network)
# docker compose up --scale worker=4

x-suikei: &suikei
  build: .
  init: true
  restart: unless-stopped
  environment:
    SUIKEI_DATABASE_URL: postgresql://suikei@postgres/suikei
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
  depends_on:
    postgres:
      condition: service_healthy

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: suikei
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      # Over TCP, because the server that sets a new volume up listens on its socket only.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=suikei"]
      interval: 2s
      retries: 30

  api:
    <<: *suikei
    command: ["serve", "--host", "0.0.0.0", "--workers", "0"]
    ports:
      - "127.0.0.1:8000:8000"
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s

  worker:
    <<: *suikei
    command: ["worker", "--workers", "1"]
    deploy:
      replicas: 2

volumes:
  postgres:
