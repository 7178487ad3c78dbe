{{- /* What values.schema.json cannot say, or not clearly. */}}
{{- $joins := include "dbscp.joins" . }}
{{- if not (regexMatch "^[a-z][-a-z0-9]{0,39}$" .Release.Name) }}
{{- fail "the release's name is part of DNS names: it must start with a letter, and have up to 40 letters, digits and dashes" }}
{{- end }}
{{- with .Values.join }}
{{- if and .genesis .genesisConfigMap }}
{{- fail "give join.genesis or join.genesisConfigMap, not both" }}
{{- else if and (not $joins) (or .peers .validators .checkpoint) }}
{{- fail "joining a network needs its genesis: add --set-file join.genesis=genesis.json" }}
{{- else if and .genesis (not (hasKey (fromJson (trimPrefix "\ufeff" .genesis)) "params")) }}
{{- fail "join.genesis must be the text of a genesis.json, not its path: use --set-file" }}
{{- else if and $joins (not .peers) }}
{{- fail "join.peers needs the multiaddr of one of the network's nodes, which dbscp status shows" }}
{{- else if and $joins (not (or .validators $.Values.rpc.replicas)) }}
{{- fail "there is nothing to run: set join.validators or rpc.replicas" }}
{{- end }}
{{- end }}
{{- with lookup "v1" "Service" .Release.Namespace (print .Release.Name "-nodes") }}
{{- $installed := dig "metadata" "annotations" "dbscp/network" "" . }}
{{- if ne $installed (include "dbscp.network" $) }}
{{- fail (printf "an upgrade cannot change the network, which is %s: keep those values with --reuse-values, or install another release" $installed) }}
{{- end }}
{{- end }}
