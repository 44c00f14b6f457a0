# Set POSTGRES_PASSWORD and SPARSEFACE_API_KEY, in the environment or in .env, then:
#   docker compose up --build --wait --scale worker=2
name: sparseface

# Add other SPARSEFACE_ settings here, so that the API and the workers agree on them.
x-settings: &settings
  SPARSEFACE_DATABASE_URL: postgresql://sparseface@db:5432/sparseface
  # Kept out of the URL, where its special characters would need escaping.
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to a long random text}

x-sparseface: &sparseface
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 40s # the drain time, and the last replies
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    db:
      condition: service_healthy

services:
  db:
    image: postgres:17
    restart: unless-stopped
    # The detail of an error can quote a row, and so a subject's name.
    command: [postgres, -c, log_error_verbosity=terse]
    environment:
      POSTGRES_USER: sparseface
      POSTGRES_DB: sparseface
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to a long random text}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: the server that runs during the first set-up listens only on a socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --port=5432, --username=sparseface]
      interval: 5s
      timeout: 5s
      start_period: 60s

  api:
    <<: *sparseface
    command: [serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
    environment:
      <<: *settings
      SPARSEFACE_API_KEY: ${SPARSEFACE_API_KEY:?set SPARSEFACE_API_KEY to a long random text}
    ports:
      - 127.0.0.1:8000:8000 # for other machines, put a proxy with TLS in front
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - >-
          import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000);
          c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)
      interval: 10s
      timeout: 10s
      start_period: 60s

  worker:
    <<: *sparseface
    command: [worker, --workers, "1"]
    environment: *settings
    healthcheck:
      test: [CMD, python, -m, app.jobs.health]
      interval: 30s
      timeout: 20s
      start_period: 60s

volumes:
  database:
