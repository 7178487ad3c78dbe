package metrics

import (
	"fmt"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/engine"
)

// Describe implements [prometheus.Collector]. It promises nothing, as the series come and go with the node's duties.
func (Source) Describe(chan<- *prometheus.Desc) {}

// Collect implements [prometheus.Collector].
func (source Source) Collect(to chan<- prometheus.Metric) {
	s := scrape(to)
	for kind, bytes := range source.DiskUsage() {
		s.labelled("disk_bytes", "Disk allocated to the home.", "kind", kind, float64(bytes))
	}
	report, state := source.Look()
	s.flag("responding", "The event loop answers. It does not while the disk is full.", state != nil)
	if state != nil {
		s.chain(&report, state)
		s.validator(&report)
		s.attendance(&report, state)
		s.shards(&report)
		s.archive(&report)
		s.queues(&report.Queues)
	}
}

type scrape chan<- prometheus.Metric

func (s scrape) chain(r *engine.Report, state *hashchain.State) {
	s.gauge("height", "Height of the last final beacon block.", float64(state.Head.Height))
	s.gauge("epoch", "Epoch of the next block.", float64(state.Current.Number))
	s.gauge("protocol", "Protocol of the next block.", float64(state.Chain().Version()))
	s.gauge("head_timestamp_seconds", "Timestamp of the last final beacon block.", float64(state.Head.Time)/1000)
	s.gauge("tail_height", "Lowest height from which every beacon block is here; 0 once history is whole.", float64(r.Tail))
	s.gauge("peers", "Connected peers.", float64(r.Peers))
	s.gauge("peers_height", "Median of the heights that peers claim.", float64(r.PeersHeight))
	s.gauge("key_epochs", "Epochs that a validator's new keys cover.", float64(state.Chain().KeyEpochs))
	s.gauge("validators", "Validators in this epoch's table.", float64(len(state.Current.Table)))
	s.flag("syncing", "The node is catching up, or fetching a shard.", r.Syncing)
	s.flag("live", "The head is as recent as a live network's would be.", r.Live)
	for id := range state.Tips {
		tip := &state.Tips[id]
		s.labelled("shard_height", "Height of each shard's last final block.", "shard", id, float64(tip.Height))
		s.labelled("relay_backlog", "Final bundles that their destination has not applied.", "shard", id, float64(len(tip.Inbox)))
	}
}

func (s scrape) validator(r *engine.Report) {
	s.flag("voting", "The node has a seat in this epoch, and signs.", r.Votes)
	s.flag("silenced", "The node saw its keys signing elsewhere, and stopped.", r.Silenced)
	s.flag("keys_unusable", "The node has a seat in this epoch, and its keys for it are missing or erased.", r.Hindrance.KeysMissing || r.Hindrance.ErasedUntil > 0)
	missed := prometheus.NewDesc("dbscp_missed_votes_total", "Heights decided without this node's precommit, since the start.", nil, nil)
	s <- prometheus.MustNewConstMetric(missed, prometheus.CounterValue, float64(r.Missed))
	if r.Validator != nil {
		coins, _ := r.Validator.Stake.WholeCoins()
		s.gauge("stake_coins", "Stake of this node's validator.", float64(coins))
		s.gauge("key_epochs_left", "Epochs that this validator's keys still cover.", float64(r.KeysLeft))
	}
}

func (s scrape) shards(r *engine.Report) {
	for _, st := range r.Shards {
		s.labelled("stored_height", "Height of each stored shard's last stored block.", "shard", st.ID, float64(st.Height))
		s.labelled("stored_tail_height", "Highest block of a stored shard that is not here; 0 once history is whole.", "shard", st.ID, float64(st.Tail))
		s.labelled("stored_state_ratio", "Part of a stored shard's state that has been fetched.", "shard", st.ID, float64(st.Filled)/100)
		s.labelled("mempool_transactions", "Transactions in each stored shard's mempool.", "shard", st.ID, float64(st.Pending))
	}
}

func (s scrape) queues(q *engine.Queues) {
	for name, length := range map[string]int{
		"taken": q.Outstanding, "offers": q.Offers, "parked": q.Parked, "wants": q.Fetches,
		"bodies": q.Bodies, "holdings": q.Custody, "bundles": q.Bundles, "peers": q.Peers,
	} {
		s.labelled("queue_length", "Items in each of the node's bounded queues.", "queue", name, float64(length))
	}
	for name, bytes := range map[string]int{"offers": q.OfferBytes, "parked": q.ParkedBytes} {
		s.labelled("queue_bytes", "Bytes in the queues that are bounded by size.", "queue", name, float64(bytes))
	}
}

func (s scrape) gauge(name, help string, value float64) {
	s <- prometheus.MustNewConstMetric(prometheus.NewDesc("dbscp_"+name, help, nil, nil), prometheus.GaugeValue, value)
}

func (s scrape) labelled(name, help, label string, of any, value float64) {
	desc := prometheus.NewDesc("dbscp_"+name, help, []string{label}, nil)
	s <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, fmt.Sprint(of))
}

func (s scrape) flag(name, help string, set bool) {
	value := 0.0
	if set {
		value = 1
	}
	s.gauge(name, help, value)
}
