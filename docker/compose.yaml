# One machine, with its jobs in a volume. docs/operating.md says how to start it.
name: patchmill

services:
  patchmill:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    restart: unless-stopped
    # Anyone on this machine may use it. To let other machines in, publish "8080:8080", put PATCHMILL_TOKEN_FILE in
    # the place of PATCHMILL_ALLOW_ANONYMOUS, and uncomment both `secrets`.
    ports: ["127.0.0.1:8080:8080"]
    environment:
      PATCHMILL_ALLOW_ANONYMOUS: "1"
      # PATCHMILL_TOKEN_FILE: /run/secrets/tokens
    # secrets: [tokens]
    volumes: ["data:/data"]
    # On SIGTERM it finishes the jobs that it has begun, which --max-seconds bounds.
    stop_grace_period: 330s

# secrets:
#   tokens:
#     file: tokens.txt

volumes:
  data:
