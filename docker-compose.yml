# The three parts and a demo: "docker compose up", then open http://localhost:16686.
# It has no tokens, so its ports are for this machine alone. See docs/guides/deploying.md.
name: spanline

x-spanline: &spanline
  build: .
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  # An agent takes up to 5 seconds to deliver what it has, after its senders have had as long.
  stop_grace_period: 30s

x-scaled: &scaled
  <<: *spanline
  profiles: [scale]
  environment:
    SPANLINE_QUEUE: nats://nats:4222
    SPANLINE_STORE: clickhouse://spanline:${CLICKHOUSE_PASSWORD:-spanline}@clickhouse:8123/spanline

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

  # "docker compose --profile scale up" adds the same on ClickHouse and NATS, at
  # http://localhost:16687. docs/guides/scaling.md says more.
  clickhouse:
    profiles: [scale]
    image: clickhouse/clickhouse-server:26.7
    environment:
      CLICKHOUSE_USER: spanline
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:-spanline}
    ulimits: { nofile: 262144 }
    volumes: ["clickhouse:/var/lib/clickhouse"]
    healthcheck:
      test: [CMD, wget, --quiet, --spider, "http://127.0.0.1:8123/ping"]
      interval: 5s
      start_period: 60s

  nats:
    profiles: [scale]
    image: nats:2.10
    command: [--jetstream, --store_dir, /data]
    volumes: ["nats:/data"]

  scale-ingester:
    <<: *scaled
    command: [ingester]
    deploy: { replicas: 2 }
    depends_on:
      clickhouse: { condition: service_healthy }
      nats: { condition: service_started }

  scale-collector:
    <<: *scaled
    command: [collector]
    deploy: { replicas: 2 }
    depends_on: [scale-ingester]

  scale-query:
    <<: *scaled
    command: [query]
    ports: ["127.0.0.1:16687:16686"]
    depends_on:
      scale-ingester: { condition: service_healthy }

  scale-agent:
    <<: *scaled
    # Docker's DNS gives the address of each replica.
    command: [agent, --collector, "dns+http://scale-collector:4318"]
    depends_on: [scale-collector]

  scale-demo:
    <<: *scaled
    command: [demo, --send-to, "scale-agent:6832"]
    environment: {}
    healthcheck: { disable: true }
    depends_on:
      scale-agent: { condition: service_healthy }

volumes:
  clickhouse: {}
  nats: {}
  traces: {}
  spool: {}
