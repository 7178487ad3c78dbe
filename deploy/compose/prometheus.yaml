global:
  scrape_interval: 5s
  evaluation_interval: 5s
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: dbscp
    static_configs:
      - targets: ["node0:26601", "node1:26601", "node2:26601", "node3:26601"]
        labels: {network: compose}
