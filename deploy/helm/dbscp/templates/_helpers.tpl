{{/* Every name starts with the whole of the release's, so two releases never share a claim, and with it a key. */}}

{{- define "dbscp.selector" -}}
app.kubernetes.io/name: dbscp
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "dbscp.labels" -}}
{{ include "dbscp.selector" . }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{/* Not empty if the release joins an existing network. */}}
{{- define "dbscp.joins" -}}
{{ if or .Values.join.genesis .Values.join.genesisConfigMap }}true{{ end }}
{{- end }}

{{- define "dbscp.validators" -}}
{{ int (ternary .Values.testnet.validators .Values.join.validators (empty (include "dbscp.joins" .))) }}
{{- end }}

{{/* A pod's DNS name is its own and then this. */}}
{{- define "dbscp.domain" -}}
{{ .Release.Name }}-nodes.{{ .Release.Namespace }}.svc
{{- end }}

{{/* The validators' DNS names between a prefix and a suffix, with commas between them. It takes (list $ PREFIX SUFFIX). */}}
{{- define "dbscp.eachValidator" -}}
{{- $root := index . 0 }}{{ $prefix := index . 1 }}{{ $suffix := index . 2 }}
{{- range $i := until (int (include "dbscp.validators" $root)) }}
{{- if $i }},{{ end }}{{ $prefix }}{{ $root.Release.Name }}-validator-{{ $i }}.{{ include "dbscp.domain" $root }}{{ $suffix }}
{{- end }}
{{- end }}

{{- define "dbscp.validatorURLs" -}}
{{ include "dbscp.eachValidator" (list . "http://" ":26601") }}
{{- end }}

{{/*
How many validators may be down at once. More than two thirds of a test network's equal stakes stay, and one of each
shard's storers. The chart cannot know another network's stakes, so there it is one at a time.
*/}}
{{- define "dbscp.spare" -}}
{{- if include "dbscp.joins" . }}1
{{- else }}{{ min (div (sub .Values.testnet.validators 1) 3) (max 1 (sub .Values.testnet.minStorers 1)) }}
{{- end }}
{{- end }}

{{/* What an upgrade must not change. */}}
{{- define "dbscp.network" -}}
{{ if include "dbscp.joins" . }}joined{{ else }}{{ toJson .Values.testnet }}{{ end }}
{{- end }}

{{/* The part of a pod's spec that all share. With dbscp.container it meets the restricted Pod Security profile. */}}
{{- define "dbscp.pod" -}}
automountServiceAccountToken: false
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  fsGroupChangePolicy: OnRootMismatch {{- /* or else each start would open the keys to the group */}}
  seccompProfile: {type: RuntimeDefault}
{{- with .Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- with .Values.nodeSelector }}
nodeSelector: {{- toYaml . | nindent 2 }}
{{- end }}
{{- with .Values.tolerations }}
tolerations: {{- toYaml . | nindent 2 }}
{{- end }}
{{- with .Values.affinity }}
affinity: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}

{{- define "dbscp.container" -}}
image: {{ printf "%s:%s" .Values.image.repository .Values.image.tag | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}
