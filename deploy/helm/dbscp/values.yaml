# The chart starts a test network, unless it is given the genesis of one to join. No value holds or names a node's keys:
# each pod makes its own, on a volume of its own. See docs/deploy.md.

# Build deploy/Dockerfile, and push it to where the cluster can pull it.
image:
  repository: dbscp
  tag: local
  pullPolicy: IfNotPresent
  pullSecrets: []

# These make the genesis, so they cannot change once the release is installed.
testnet:
  validators: 4
  shards: 4 # counting the combining shard
  preset: dev # or wan, or paper
  minStorers: 3
  epochTime: "" # such as 10m; this and the next two are the preset's if they are empty or 0
  chainId: 0
  protocol: 0

join:
  genesis: "" # the text of genesis.json: --set-file join.genesis=genesis.json
  genesisConfigMap: "" # or the name of a ConfigMap that has it, under the key genesis.json
  peers: [] # multiaddrs, such as /dns4/node.example.org/tcp/26600/p2p/12D3KooW...
  checkpoint: "" # HEIGHT:HASH of a recent block that you trust
  validators: 0 # pods that are to be staked, each as a validator of its own

# The Service RELEASE-rpc leads to the RPC nodes, or to the validators if there are none.
rpc:
  replicas: 0
  serviceType: ClusterIP
  hosts: [] # names by which clients reach it, besides the Service's own
  settings: {} # for the RPC nodes alone, such as follow: all

# Keys of config.toml for every node, such as log_format: json.
settings: {}

# Go's heap and its number of threads follow the limits.
resources:
  requests: {cpu: 250m, memory: 512Mi}
  limits: {memory: 2Gi}

storage:
  size: 20Gi
  className: ""
  accessMode: ReadWriteOnce # or ReadWriteOncePod, where the class has it

nodeSelector: {}
tolerations: []
affinity: {}
podAnnotations: {}

# A Job of dbscp bench load, which runs after each install or upgrade that has it enabled. The report is its log.
load:
  enabled: false
  rate: 100 # transfers a second, from each pod
  duration: 1m
  pods: 1
  resources:
    requests: {cpu: 500m, memory: 256Mi}
    limits: {memory: 1Gi}

monitoring:
  podMonitor: false # these two need the Prometheus Operator
  rules: false # they cover every release, so enable them in one
  dashboard: false # a ConfigMap for Grafana's sidecar; likewise
  labels: {} # by which your Prometheus selects them
