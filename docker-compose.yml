# The three parts and a demo: "docker compose up", then open http://localhost:16686.
# It has no tokens, so its ports are for this machine alone. docs/operations.md goes on from here.
name: spanline

x-spanline: &spanline
  build: .
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  # An agent takes up to 5 seconds to deliver what it has, after its senders have had as long.
  stop_grace_period: 30s

services:
  collector:
    <<: *spanline
    command: [collector]
    environment:
      SPANLINE_RETENTION: 7d
      SPANLINE_MAX_DISK: 10GB
    volumes: ["traces:/data"]
    ports:
      - 127.0.0.1:4317:4317
      - 127.0.0.1:4318:4318
      - 127.0.0.1:9411:9411
      - 127.0.0.1:14250:14250
      - 127.0.0.1:14268:14268

  agent:
    <<: *spanline
    command: [agent]
    environment:
      SPANLINE_COLLECTOR: http://collector:4318
    volumes: ["spool:/data"]
    ports:
      - 127.0.0.1:5775:5775/udp
      - 127.0.0.1:6831:6831/udp
      - 127.0.0.1:6832:6832/udp
      - 127.0.0.1:5778:5778
    depends_on:
      collector: { condition: service_healthy }

  query:
    <<: *spanline
    command: [query]
    environment:
      SPANLINE_STATUS_FROM: http://collector:14268,http://agent:5778
    volumes: ["traces:/data"]
    ports: ["127.0.0.1:16686:16686"]
    depends_on:
      collector: { condition: service_healthy }

  demo:
    <<: *spanline
    command: [demo, --send-to, "agent:6832"]
    healthcheck: { disable: true }
    depends_on:
      agent: { condition: service_healthy }

volumes:
  traces: {}
  spool: {}
