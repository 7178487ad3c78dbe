# A test network of four validators. The explorer and JSON-RPC are at http://127.0.0.1:8545.
#
#   docker compose -f deploy/compose.yaml up -d
#   docker compose -f deploy/compose.yaml --profile monitoring up -d    # and Grafana, at http://127.0.0.1:3000
#
# "down" keeps the network, and "down --volumes" deletes it. See docs/deploy.md.
name: dbscp

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: [no-new-privileges]
  restart: unless-stopped
  logging:
    driver: json-file
    options: {max-size: 50m}

x-node: &node
  <<: *confined
  image: dbscp:local
  pull_policy: never
  environment:
    DBSCP_FOUNDERS: node0,node1,node2,node3
    DBSCP_SHARDS: ${SHARDS:-4}
    DBSCP_PRESET: ${PRESET:-dev}
  mem_limit: ${MEMORY:-2g}
  tmpfs: ["/tmp:mode=1777"] # for a command that is run beside the node
  ulimits:
    core: 0 # a dump would keep keys that the node has since erased
  stop_grace_period: 2m

services:
  node0:
    <<: *node
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [testnet, --self, node0]
    volumes: ["node0:/var/lib/dbscp"]
    ports: ["127.0.0.1:${RPC_PORT:-8545}:26601"]
    container_name: ${COMPOSE_PROJECT_NAME}-node0 # a service with a name cannot be scaled, which would share its keys
  node1:
    <<: *node
    command: [testnet, --self, node1]
    volumes: ["node1:/var/lib/dbscp"]
    container_name: ${COMPOSE_PROJECT_NAME}-node1
  node2:
    <<: *node
    command: [testnet, --self, node2]
    volumes: ["node2:/var/lib/dbscp"]
    container_name: ${COMPOSE_PROJECT_NAME}-node2
  node3:
    <<: *node
    command: [testnet, --self, node3]
    volumes: ["node3:/var/lib/dbscp"]
    container_name: ${COMPOSE_PROJECT_NAME}-node3

  prometheus:
    <<: *confined
    profiles: [monitoring]
    image: prom/prometheus:v3.5.0
    command: [--config.file=/etc/prometheus/prometheus.yaml, --storage.tsdb.path=/prometheus]
    volumes:
      - ./compose/prometheus.yaml:/etc/prometheus/prometheus.yaml:ro
      - ./helm/dbscp/monitoring/alerts.yaml:/etc/prometheus/alerts.yaml:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
  grafana:
    <<: *confined
    profiles: [monitoring]
    image: grafana/grafana:12.1.0
    environment: # anyone on this machine may look, and there is no account to log in to
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/dbscp.json
    volumes:
      - ./compose/grafana-datasource.yaml:/etc/grafana/provisioning/datasources/dbscp.yaml:ro
      - ./compose/grafana-dashboards.yaml:/etc/grafana/provisioning/dashboards/dbscp.yaml:ro
      - ./helm/dbscp/monitoring/dashboard.json:/etc/grafana/dashboards/dbscp.json:ro
      - grafana:/var/lib/grafana
    tmpfs: ["/tmp:mode=1777"]
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]

volumes:
  node0:
  node1:
  node2:
  node3:
  prometheus:
  grafana:
