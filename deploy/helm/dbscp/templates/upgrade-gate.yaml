{{- /* IsUpgrade keeps it from tools that only render the chart, and would run it before the first install too. */}}
{{- $running := lookup "apps/v1" "StatefulSet" .Release.Namespace (print .Release.Name "-validator") }}
{{- $wanted := int (include "dbscp.validators" .) }}
{{- if and .Release.IsUpgrade (gt $wanted 1) (eq (int (dig "spec" "replicas" 0 $running)) $wanted) }}
# A rolling update waits for each pod that it has replaced, but takes the first even while another is down.
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ .Release.Name }}-upgrade-gate
  labels: {{- include "dbscp.labels" . | nindent 4 }}
  annotations:
    helm.sh/hook: pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 0
  ttlSecondsAfterFinished: 86400
  template:
    metadata:
      labels:
        {{- include "dbscp.labels" . | nindent 8 }}
        app.kubernetes.io/component: upgrade-gate
    spec:
      {{- include "dbscp.pod" . | nindent 6 }}
      restartPolicy: Never
      containers:
        - name: health
          {{- include "dbscp.container" . | nindent 10 }}
          args: [health, --wait=2m, "--rpc={{ include "dbscp.validatorURLs" . }}"]
          resources:
            requests: {cpu: 50m, memory: 64Mi}
            limits: {memory: 256Mi}
{{- end }}
