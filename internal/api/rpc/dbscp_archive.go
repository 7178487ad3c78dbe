package rpc

import (
	"context"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/shard"
)

type archiveStatus struct {
	Protocol  uint64         `json:"protocol"`
	Pieces    int            `json:"pieces"`
	Needed    int            `json:"needed"`
	Shards    []archiveShard `json:"shards"`
	CheckedAt *epoch.Time    `json:"checkedAt,omitempty"`
}

type archiveShard struct {
	Shard    shard.ID     `json:"shard"`
	Height   shard.Height `json:"height"`
	Sealed   shard.Height `json:"sealed"`
	Past     shard.Height `json:"past"`
	Segments uint64       `json:"segments"`
	Bytes    uint64       `json:"bytes"`
	Margin   *int         `json:"margin"`
	Checked  *int         `json:"checked,omitempty"`

	Slots   int `json:"slots"`
	Missing int `json:"missing"`
	Spare   int `json:"spare"`
}

// GetArchive returns how far each creation shard is sealed, what its keepers say that they have, and this node's part.
func (a *dbscpAPI) GetArchive(ctx context.Context) (*archiveStatus, error) {
	report, state, err := a.report(ctx)
	if err != nil {
		return nil, err
	}
	s := &archiveStatus{Protocol: state.Chain().Version(), Pieces: archive.Slots, Needed: archive.Needed}
	for _, r := range report.Archive {
		s.Shards = append(s.Shards, archiveShard{
			Shard: r.Shard, Height: r.Height, Sealed: r.Height - r.Unsealed(), Past: r.Past, Segments: r.Segments, Bytes: r.Bytes, Margin: r.Margin,
			Slots: r.Slots, Missing: r.Missing, Spare: r.Spare,
		})
	}
	return s, nil
}

// CheckArchive is GetArchive with margins that rest on pieces which the keepers have sent, and not on their word.
func (a *dbscpAPI) CheckArchive(ctx context.Context) (*archiveStatus, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return nil, err
	}
	census, err := v.Census(ctx)
	if err != nil {
		return nil, err
	}
	s, err := a.GetArchive(ctx)
	if err != nil {
		return nil, err
	}
	s.CheckedAt = new(epoch.TimeOf(census.Time))
	for id := range s.Shards {
		shown := &s.Shards[id]
		shown.Margin, shown.Checked = nil, new(0)
		if id < len(census.Shards) && census.Shards[id].Segments > 0 {
			shown.Margin, shown.Checked = new(census.Shards[id].Pieces-archive.Needed), new(census.Shards[id].Segments)
		}
	}
	return s, nil
}
