# For nodes that are scraped as the job "dbscp". docs/validators.md says what to do about each trouble.
groups:
  - name: dbscp
    rules:
      - alert: DbscpNodeDown
        expr: up{job="dbscp"} == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer. Its log says why it stopped, or what it waits for."
      - alert: DbscpNotResponding
        expr: dbscp_responding == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is held up by a full disk, or an overloaded machine."
      - alert: DbscpStalled
        expr: dbscp_live == 0 unless (dbscp_syncing == 1 and dbscp_peers_height > dbscp_height)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no recent block. dbscp status there names the cause."
      - alert: DbscpStillSyncing
        expr: dbscp_syncing == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has been catching up for an hour. Its log shows the progress."
      - alert: DbscpQuorumAtRisk
        expr: dbscp_reachable_stake_ratio < 0.8 and dbscp_voting == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} hears from {{ $value | humanizePercentage }} of the stake. Stop no other validator."

      - alert: DbscpMissedVotes
        # A healthy validator misses some, as a block needs only the quickest two thirds.
        expr: increase(dbscp_missed_votes_total[10m]) / (delta(dbscp_height[10m]) > 0) > 0.8
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} misses {{ $value | humanizePercentage }} of its votes. Check its clock, CPU and link."
      - alert: DbscpStoppedVoting
        expr: dbscp_voting == 0 and max_over_time(dbscp_voting[1d]) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has stopped voting. dbscp status there says why."
      - alert: DbscpKeysSignElsewhere
        expr: dbscp_silenced == 1
        labels: {severity: critical}
        annotations:
          summary: "Another node is signing with the keys of {{ $labels.instance }}. Stop one, and restart the other."
      - alert: DbscpKeysUnusable
        expr: dbscp_keys_unusable == 1 and dbscp_syncing == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} lacks its keys for this epoch. Stop or restore no other validator."
      - alert: DbscpKeysRunningOut
        # A node renews its keys when a quarter are left.
        expr: dbscp_key_epochs_left < dbscp_key_epochs / 8 and dbscp_voting == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has keys for {{ $value }} more epochs, and has failed to renew them."

      - alert: DbscpDiskNearlyFull
        expr: dbscp_disk_free_bytes / dbscp_disk_size_bytes < 0.1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has {{ $value | humanizePercentage }} of its disk free. It pauses before that is full."
      - alert: DbscpDiskFilling
        expr: predict_linear(dbscp_disk_free_bytes[6h], 86400) < 0 and dbscp_disk_free_bytes / dbscp_disk_size_bytes < 0.5
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.instance }} will be full within a day."

      # A margin of 128 is perfect, and below 0 history is lost. One node may only be cut off, so the best view counts.
      - alert: DbscpArchiveThin
        expr: max by (job, network, shard) (dbscp_archive_margin) < 64
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The archive of shard {{ $labels.shard }} has {{ $value }} pieces to spare. Run dbscp archive status --check."
      - alert: DbscpArchiveNearlyLost
        expr: max by (job, network, shard) (dbscp_archive_margin) < 32
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The archive of shard {{ $labels.shard }} has {{ $value }} pieces to spare. Delete no home, and start those that are down."

      # Any one validator can propose a plan, so only one that has support wakes anybody.
      - alert: DbscpUpgradeUnsupported
        expr: dbscp_upgrade_unsupported == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Validators propose a protocol that {{ $labels.instance }} lacks. See dbscp upgrade status."
      - alert: DbscpUpgradeImminent
        expr: max without (plan, protocol) (dbscp_upgrade_approving_stake_ratio) > 0.5 and dbscp_upgrade_unsupported == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} stops if a protocol that it lacks is adopted. Install a newer dbscp."
