package daemon

import (
	"log/slog"
	"maps"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/api/upgrades"
	"github.com/dbscp/dbscp/internal/config/home"
)

const (
	// Approvals lapse at each epoch's close and come back one by one, so a tally is news once it has stood for a while.
	tallySettles = time.Second
	// maxWarned troubles are told in troubleEvery, since other validators can make up new ones at will.
	maxWarned = 16
)

// herald logs each step of a plan once.
type herald struct {
	log *slog.Logger

	approved common.Hash
	adopted  map[common.Hash]string // the state that was told
	warned   map[string]time.Time

	seen, told support
	seenAt     time.Time
}

// support is how the proposed plan with the most stake stands.
type support struct {
	plan    common.Hash
	percent int64
}

func (h *herald) tellOfApproval(a *home.Approval) {
	var hash common.Hash
	if a != nil {
		hash = a.Plan.Hash()
	}
	switch {
	case hash == h.approved:
	case a == nil:
		h.log.Info("the operator no longer approves a plan", "plan", h.approved)
	default:
		h.log.Info("the operator approves a plan", "plan", hash, "protocol", a.Plan.Protocol)
	}
	h.approved = hash
}

func (h *herald) warn(now time.Time, troubles []string) {
	if h.warned == nil {
		h.warned = map[string]time.Time{}
	}
	maps.DeleteFunc(h.warned, func(_ string, at time.Time) bool { return now.Sub(at) >= troubleEvery })
	for _, text := range troubles {
		if _, told := h.warned[text]; !told && len(h.warned) < maxWarned {
			h.warned[text] = now
			h.log.Warn(text)
		}
	}
}

func (h *herald) tellOfPlans(now time.Time, plans []upgrades.Plan) {
	if h.adopted == nil {
		h.adopted = map[common.Hash]string{}
	}
	for i := range plans {
		p := &plans[i]
		switch {
		case p.State == upgrades.Proposed:
			h.tellOfProposal(now, p)
			return
		case h.adopted[p.Hash] == p.State:
		case p.State == upgrades.Pending:
			h.log.Info("a plan is adopted", "plan", p.Hash, "changes", p.Changed(), "takes_effect_in_epoch", *p.Epoch)
		case p.State == upgrades.Active:
			h.log.Info("a plan is in effect", "plan", p.Hash, "protocol", p.Protocol, "changes", p.Changed(), "since_epoch", *p.Epoch)
		}
		h.adopted[p.Hash] = p.State
	}
	h.tellOfProposal(now, nil)
}

// tellOfProposal takes the proposed plan with the most stake, or nil.
func (h *herald) tellOfProposal(now time.Time, p *upgrades.Plan) {
	var s support
	if p != nil {
		s = support{p.Hash, p.Percent()}
	}
	if s != h.seen {
		h.seen, h.seenAt = s, now
	}
	if s == h.told || now.Sub(h.seenAt) < tallySettles {
		return
	}
	switch {
	case p == nil && h.adopted[h.told.plan] == "":
		h.log.Info("no plan is proposed any more", "plan", h.told.plan)
	case p != nil:
		details := []any{"plan", p.Hash, "changes", p.Changed(), "approving_percent", s.percent, "yet_to_approve", p.Awaited()}
		if p.Epoch != nil {
			details = append(details, "takes_effect_in_epoch", *p.Epoch)
		}
		h.log.Info("a plan is proposed", details...)
	}
	h.told = s
}
