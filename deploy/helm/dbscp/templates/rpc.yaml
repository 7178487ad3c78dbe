apiVersion: v1
kind: Service
metadata:
  name: {{ .Release.Name }}-rpc
  labels: {{- include "dbscp.labels" . | nindent 4 }}
spec:
  type: {{ .Values.rpc.serviceType }}
  # A filter lives in the node that made it.
  sessionAffinity: ClientIP
  selector:
    {{- include "dbscp.selector" . | nindent 4 }}
    app.kubernetes.io/component: {{ if .Values.rpc.replicas }}rpc{{ else }}validator{{ end }}
  ports:
    - {name: http, port: 8545, targetPort: http}
{{- if .Values.rpc.replicas }}
---
{{ include "dbscp.nodes" (list . "rpc" (int .Values.rpc.replicas) (mergeOverwrite (deepCopy .Values.settings) .Values.rpc.settings)) }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ .Release.Name }}-rpc
  labels: {{- include "dbscp.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "dbscp.selector" . | nindent 6 }}
      app.kubernetes.io/component: rpc
{{- end }}
