# Gives each node a DNS name that follows it to a new address.
apiVersion: v1
kind: Service
metadata:
  name: {{ .Release.Name }}-nodes
  labels: {{- include "dbscp.labels" . | nindent 4 }}
  annotations:
    dbscp/network: {{ include "dbscp.network" . | quote }}
spec:
  clusterIP: None
  # A node is ready only once its peers have found it.
  publishNotReadyAddresses: true
  selector:
    {{- include "dbscp.selector" . | nindent 4 }}
    dbscp/node: "true"
  ports:
    - {name: peers, port: 26600}
    - {name: quic, port: 26600, protocol: UDP}
    - {name: http, port: 26601}
{{- with .Values.join.genesis }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $.Release.Name }}-genesis
  labels: {{- include "dbscp.labels" $ | nindent 4 }}
data:
  genesis.json: {{ trimPrefix "\ufeff" . | toJson }}
{{- end }}
