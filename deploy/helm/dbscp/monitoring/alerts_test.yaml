# promtool test rules alerts_test.yaml
# Each test has nodes that must raise an alert beside nodes that must not, and lists every alert that fires.
rule_files: [alerts.yaml]
evaluation_interval: 1m
tests:
  - name: a node that is down, but not one that restarts, nor another job's
    interval: 1m
    input_series:
      - {series: 'up{job="dbscp", instance="dead"}', values: 1 0x10}
      - {series: 'up{job="dbscp", instance="restarts"}', values: 1 1 1 1 0 0 1x5}
      - {series: 'up{job="other", instance="dead"}', values: 0x11}
      - {series: 'dbscp_responding{instance="full"}', values: 1 0x10}
      - {series: 'dbscp_responding{instance="busy"}', values: 1x4 0 1x5}
    promql_expr_test:
      - expr: &firing count by (alertname, instance, shard) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples:
          - {labels: '{alertname="DbscpNodeDown", instance="dead"}', value: 1}
          - {labels: '{alertname="DbscpNotResponding", instance="full"}', value: 1}

  - name: a stall, even at a node that waits for a shard, but not a node that catches up
    interval: 1m
    input_series:
      - {series: 'dbscp_live{instance="stalled"}', values: 1 0x70}
      - {series: 'dbscp_syncing{instance="stalled"}', values: 0x71}
      - {series: 'dbscp_live{instance="fetching"}', values: 1 0x70}
      - {series: 'dbscp_syncing{instance="fetching"}', values: 1x10 0x60}
      - {series: 'dbscp_height{instance="fetching"}', values: 900x71}
      - {series: 'dbscp_peers_height{instance="fetching"}', values: 900x71}
      - {series: 'dbscp_live{instance="joining"}', values: 0x71}
      - {series: 'dbscp_syncing{instance="joining"}', values: 1x71}
      - {series: 'dbscp_height{instance="joining"}', values: 0+10x71}
      - {series: 'dbscp_peers_height{instance="joining"}', values: 900x71}
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - &stalled {labels: '{alertname="DbscpStalled", instance="stalled"}', value: 1}
          - &fetching {labels: '{alertname="DbscpStalled", instance="fetching"}', value: 1}
      - expr: *firing
        eval_time: 65m
        exp_samples: [*stalled, *fetching, {labels: '{alertname="DbscpStillSyncing", instance="joining"}', value: 1}]

  - name: a quarter of the stake away, as a validator sees it
    interval: 1m
    input_series:
      - {series: 'dbscp_reachable_stake_ratio{instance="validator"}', values: 0.75x15}
      - {series: 'dbscp_voting{instance="validator"}', values: 1x15}
      - {series: 'dbscp_reachable_stake_ratio{instance="full"}', values: 0.25x15}
      - {series: 'dbscp_voting{instance="full"}', values: 0x15}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m, exp_samples: []}
      - {expr: *firing, eval_time: 11m, exp_samples: [{labels: '{alertname="DbscpQuorumAtRisk", instance="validator"}', value: 1}]}
    alert_rule_test:
      - alertname: DbscpQuorumAtRisk
        eval_time: 11m
        exp_alerts:
          - exp_labels: {instance: validator, severity: warning}
            exp_annotations: {summary: validator hears from 75% of the stake. Stop no other validator.}

  - name: missed votes, but not a third of them, a restart's or a stall's
    interval: 1m
    input_series:
      - {series: 'dbscp_missed_votes_total{instance="late"}', values: 0+57x20}
      - {series: 'dbscp_height{instance="late"}', values: 0+60x20}
      - {series: 'dbscp_missed_votes_total{instance="far"}', values: 0+20x20}
      - {series: 'dbscp_height{instance="far"}', values: 0+60x20}
      - {series: 'dbscp_missed_votes_total{instance="restarted"}', values: 9000x9 0+1x10}
      - {series: 'dbscp_height{instance="restarted"}', values: 0+60x20}
      - {series: 'dbscp_missed_votes_total{instance="stalled"}', values: 7x20}
      - {series: 'dbscp_height{instance="stalled"}', values: 50x20}
      - {series: 'dbscp_voting{instance="dropped"}', values: 1x5 0x15}
      - {series: 'dbscp_voting{instance="full"}', values: 0x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 18m
        exp_samples:
          - {labels: '{alertname="DbscpMissedVotes", instance="late"}', value: 1}
          - {labels: '{alertname="DbscpStoppedVoting", instance="dropped"}', value: 1}

  - name: keys that run out, are lost or are copied, but not those that are about to be renewed
    interval: 1m
    input_series:
      - {series: 'dbscp_key_epochs_left{instance="failing"}', values: 127x10}
      - {series: 'dbscp_key_epochs{instance="failing"}', values: 1024x10}
      - {series: 'dbscp_voting{instance="failing"}', values: 1x10}
      - {series: 'dbscp_key_epochs_left{instance="short-lived"}', values: 16x10}
      - {series: 'dbscp_key_epochs{instance="short-lived"}', values: 64x10}
      - {series: 'dbscp_voting{instance="short-lived"}', values: 1x10}
      - {series: 'dbscp_key_epochs_left{instance="house"}', values: 0x10}
      - {series: 'dbscp_key_epochs{instance="house"}', values: 1024x10}
      - {series: 'dbscp_voting{instance="house"}', values: 0x10}
      - {series: 'dbscp_keys_unusable{instance="lost"}', values: 1x10}
      - {series: 'dbscp_syncing{instance="lost"}', values: 0x10}
      - {series: 'dbscp_keys_unusable{instance="syncing"}', values: 1x10}
      - {series: 'dbscp_syncing{instance="syncing"}', values: 1x10}
      - {series: 'dbscp_silenced{instance="copied"}', values: 0x5 1x4}
    promql_expr_test:
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="DbscpKeysRunningOut", instance="failing"}', value: 1}
          - {labels: '{alertname="DbscpKeysUnusable", instance="lost"}', value: 1}
          - {labels: '{alertname="DbscpKeysSignElsewhere", instance="copied"}', value: 1}

  - name: a disk that is nearly full or soon will be, but not one that fills slowly, or is new
    interval: 1m
    input_series:
      - {series: 'dbscp_disk_free_bytes{instance="full"}', values: 9000x60}
      - {series: 'dbscp_disk_size_bytes{instance="full"}', values: 100000x60}
      - {series: 'dbscp_disk_free_bytes{instance="filling"}', values: 40000-50x60}
      - {series: 'dbscp_disk_size_bytes{instance="filling"}', values: 100000x60}
      - {series: 'dbscp_disk_free_bytes{instance="slow"}', values: 40000-5x60}
      - {series: 'dbscp_disk_size_bytes{instance="slow"}', values: 100000x60}
      - {series: 'dbscp_disk_free_bytes{instance="new"}', values: 100000-200x60}
      - {series: 'dbscp_disk_size_bytes{instance="new"}', values: 100000x60}
    promql_expr_test:
      - expr: *firing
        eval_time: 45m
        exp_samples:
          - {labels: '{alertname="DbscpDiskNearlyFull", instance="full"}', value: 1}
          - {labels: '{alertname="DbscpDiskFilling", instance="filling"}', value: 1}

  - name: a thin archive, but not one node's poor view of it
    interval: 1m
    input_series:
      - {series: 'dbscp_archive_margin{instance="a", shard="0"}', values: 128x40}
      - {series: 'dbscp_archive_margin{instance="b", shard="0"}', values: -100x40}
      - {series: 'dbscp_archive_margin{instance="a", shard="1"}', values: 50x40}
      - {series: 'dbscp_archive_margin{instance="a", shard="2"}', values: 10x40}
    promql_expr_test:
      - expr: *firing
        eval_time: 6m
        exp_samples: [&lost {labels: '{alertname="DbscpArchiveNearlyLost", shard="2"}', value: 1}]
      - expr: *firing
        eval_time: 35m
        exp_samples:
          - *lost
          - {labels: '{alertname="DbscpArchiveThin", shard="1"}', value: 1}
          - {labels: '{alertname="DbscpArchiveThin", shard="2"}', value: 1}

  - name: an upgrade that a node lacks, urgently once half of the stake wants it
    interval: 1m
    input_series:
      - {series: 'dbscp_upgrade_unsupported{instance="old"}', values: 1x20}
      - {series: 'dbscp_upgrade_approving_stake_ratio{instance="old", plan="0x1", protocol="9"}', values: 0.1x9 0.6x10}
      - {series: 'dbscp_upgrade_unsupported{instance="new"}', values: 0x20}
      - {series: 'dbscp_upgrade_approving_stake_ratio{instance="new", plan="0x1", protocol="9"}', values: 0.1x9 0.6x10}
    promql_expr_test:
      - expr: *firing
        eval_time: 6m
        exp_samples: [&lacks {labels: '{alertname="DbscpUpgradeUnsupported", instance="old"}', value: 1}]
      - expr: *firing
        eval_time: 11m
        exp_samples: [*lacks, {labels: '{alertname="DbscpUpgradeImminent", instance="old"}', value: 1}]
