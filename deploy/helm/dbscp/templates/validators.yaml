{{- $validators := int (include "dbscp.validators" .) }}
{{- if $validators }}
{{ include "dbscp.nodes" (list . "validator" $validators .Values.settings) }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ .Release.Name }}-validator
  labels: {{- include "dbscp.labels" . | nindent 4 }}
spec:
  minAvailable: {{ sub $validators (include "dbscp.spare" .) }}
  selector:
    matchLabels:
      {{- include "dbscp.selector" . | nindent 6 }}
      app.kubernetes.io/component: validator
{{- end }}
