apiVersion: 1
providers:
  - name: dbscp
    type: file
    options: {path: /etc/grafana/dashboards}
