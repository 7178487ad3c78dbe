{{/* The StatefulSet of one role. It takes (list $ ROLE REPLICAS SETTINGS). */}}
{{- define "dbscp.nodes" -}}
{{- $role := index . 1 }}{{ $replicas := index . 2 }}{{ $settings := index . 3 }}
{{- with index . 0 }}
{{- $joins := include "dbscp.joins" . }}
{{- $self := printf "$(POD).%s" (include "dbscp.domain" .) }}
{{- $service := printf "%s-rpc" .Release.Name }}
{{- $qualified := printf "%s.%s" $service .Release.Namespace }}
{{- $hosts := concat (list $self $service $qualified (print $qualified ".svc") (print $qualified ".svc.cluster.local")) .Values.rpc.hosts -}}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ .Release.Name }}-{{ $role }}
  labels: {{- include "dbscp.labels" . | nindent 4 }}
spec:
  # A StatefulSet never runs two pods of one name, and gives each name a claim of its own.
  replicas: {{ $replicas }}
  serviceName: {{ .Release.Name }}-nodes
  # No validator is ready until a quorum runs, so none may wait for another to be.
  podManagementPolicy: Parallel
  minReadySeconds: 5
  updateStrategy:
    {{- if and (eq $role "validator") (eq (include "dbscp.spare" .) "0") }}
    type: OnDelete # the network halts without any one of them
    {{- else }}
    type: RollingUpdate
    {{- end }}
  selector:
    matchLabels:
      {{- include "dbscp.selector" . | nindent 6 }}
      app.kubernetes.io/component: {{ $role }}
  template:
    metadata:
      labels:
        {{- include "dbscp.labels" . | nindent 8 }}
        app.kubernetes.io/component: {{ $role }}
        dbscp/node: "true"
      {{- with .Values.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "dbscp.pod" . | nindent 6 }}
      terminationGracePeriodSeconds: 120
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "dbscp.selector" . | nindent 14 }}
              app.kubernetes.io/component: {{ $role }}
      {{- if $joins }}
      initContainers:
        - name: join
          {{- include "dbscp.container" . | nindent 10 }}
          args:
            - join
            - --resume
            - --genesis=/genesis/genesis.json
            - --listen=0.0.0.0
            - {{ print "--peer=" (join "," .Values.join.peers) | quote }}
          resources: {{- toYaml .Values.resources | nindent 12 }}
          volumeMounts:
            - {name: home, mountPath: /var/lib/dbscp}
            - {name: genesis, mountPath: /genesis, readOnly: true}
      {{- end }}
      containers:
        - name: dbscp
          {{- include "dbscp.container" . | nindent 10 }}
          env:
            - name: POD
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
          args:
            {{- if $joins }}
            - node
            - {{ print "--peers=" (join "," .Values.join.peers) | quote }}
            - {{ print "--checkpoint=" .Values.join.checkpoint | quote }}
            {{- else }}
            - testnet
            - --self={{ $self }}
            - --founders={{ include "dbscp.eachValidator" (list . "" "") }}
            {{- with .Values.testnet }}
            - --shards={{ int .shards }}
            - --preset={{ .preset }}
            - --min-storers={{ int .minStorers }}
            {{- with .epochTime }}
            - --epoch-time={{ . }}
            {{- end }}
            {{- with .chainId }}
            - --chain-id={{ int64 . }}
            {{- end }}
            {{- with .protocol }}
            - --protocol={{ int . }}
            {{- end }}
            {{- end }}
            {{- end }}
            - {{ print "--rpc-hosts=" (join "," $hosts) | quote }}
            {{- range $key, $value := $settings }}
            - {{ printf "--%s=%s" (replace "_" "-" $key) (join "," (ternary (int64 $value) $value (kindIs "float64" $value))) | quote }}
            {{- end }}
          ports:
            - {name: peers, containerPort: 26600}
            - {name: quic, containerPort: 26600, protocol: UDP}
            - {name: http, containerPort: 26601}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 3
            timeoutSeconds: 5
            failureThreshold: 2
          # A restart mends neither a stalled network nor a full disk, so these ask only that the port is open.
          startupProbe:
            tcpSocket: {port: http}
            periodSeconds: 2
            failureThreshold: 300
          livenessProbe:
            tcpSocket: {port: http}
            periodSeconds: 20
            timeoutSeconds: 5
            failureThreshold: 6
          resources: {{- toYaml .Values.resources | nindent 12 }}
          volumeMounts:
            - {name: home, mountPath: /var/lib/dbscp}
            - {name: tmp, mountPath: /tmp}
            {{- if and $joins (eq $role "validator") }}
            - {name: operator, mountPath: /operator, readOnly: true}
            {{- end }}
      volumes:
        - {name: tmp, emptyDir: {}}
        {{- if $joins }}
        - name: genesis
          configMap: {name: {{ .Values.join.genesisConfigMap | default (print .Release.Name "-genesis") | quote }}}
        {{- end }}
        {{- if and $joins (eq $role "validator") }}
        # It exists only while the operator stakes, which needs its keystore beside the node's key.
        - name: operator
          secret: {secretName: {{ .Release.Name }}-operator, optional: true}
        {{- end }}
  volumeClaimTemplates:
    - metadata:
        name: home
      spec:
        accessModes: [{{ .Values.storage.accessMode }}]
        {{- with .Values.storage.className }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: {storage: {{ quote .Values.storage.size }}}
{{- end }}
{{- end }}
