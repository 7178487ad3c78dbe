{{- if .Values.load.enabled }}
{{- /* Every node is named, so that the report has each one's CPU and disk. */}}
{{- $urls := compact (list (include "dbscp.validatorURLs" .)) }}
{{- range $i := until (int .Values.rpc.replicas) }}
{{- $urls = append $urls (printf "http://%s-rpc-%d.%s:26601" $.Release.Name $i (include "dbscp.domain" $)) }}
{{- end }}
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ .Release.Name }}-load-{{ .Release.Revision }}
  labels: {{- include "dbscp.labels" . | nindent 4 }}
spec:
  parallelism: {{ int .Values.load.pods }}
  completions: {{ int .Values.load.pods }}
  backoffLimit: 0 # a second try would hide a failed audit
  template:
    metadata:
      labels:
        {{- include "dbscp.labels" . | nindent 8 }}
        app.kubernetes.io/component: load
    spec:
      {{- include "dbscp.pod" . | nindent 6 }}
      restartPolicy: Never
      initContainers:
        - name: health
          {{- include "dbscp.container" . | nindent 10 }}
          args: [health, --wait=30m, "--rpc={{ join "," $urls }}"]
          resources: {{- toYaml .Values.load.resources | nindent 12 }}
      containers:
        - name: load
          {{- include "dbscp.container" . | nindent 10 }}
          args:
            - bench
            - load
            - --json
            - --rpc={{ join "," $urls }}
            - --rate={{ int .Values.load.rate }}
            - --duration={{ .Values.load.duration }}
          workingDir: /tmp
          resources: {{- toYaml .Values.load.resources | nindent 12 }}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {}}
{{- end }}
