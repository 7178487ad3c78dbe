package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/api/upgrades"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/engine"
)

// upgrader stands between a home's files and the engine: the operator's approval goes one way, and the
// network's rules the other.
type upgrader struct {
	home home.Home
	log  *slog.Logger
	self link.Peer

	adopted chan struct{}
	latest  atomic.Pointer[outlook]
	herald  herald
}

// outlook is what the upgrader last saw.
type outlook struct {
	plans    []upgrades.Plan
	troubles []string
	void     bool // the approval counts for nothing
}

func newUpgrader(h home.Home, log *slog.Logger) *upgrader {
	u := &upgrader{home: h, log: log, adopted: make(chan struct{}, 1), herald: herald{log: log}}
	u.latest.Store(&outlook{})
	return u
}

// observe returns an observer that has new rules saved at once, and then feeds next.
func (u *upgrader) observe(next engine.Observer) engine.Observer {
	observer := next
	observer.Final = func(t *hashchain.Transition) {
		if t.Block.Adoption != nil {
			select {
			case u.adopted <- struct{}{}:
			default:
			}
		}
		if next.Final != nil {
			next.Final(t)
		}
	}
	return observer
}

func (d *Daemon) followUpgrades(ctx context.Context) {
	u := d.upgrader
	for ticks := time.Tick(watchEvery); ; {
		approval, damage := u.home.Approval()
		var v view
		var proposals []*engine.Proposal
		if d.Loop.Do(ctx, func(e *engine.Engine) {
			e.Approve((*engine.Wish)(approval))
			v, proposals = view{e.Report(), e.State()}, e.Proposals()
		}) != nil {
			return
		}
		u.review(&v, upgrades.Plans(v.state, proposals), approval, damage)
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		case <-u.adopted:
		}
	}
}

func (u *upgrader) review(v *view, plans []upgrades.Plan, approval *home.Approval, damage error) {
	now, o := time.Now(), &outlook{plans: plans}
	current := v.condition(now) == inStep // or else the node is going over what is long past
	if damage != nil {
		o.troubles = append(o.troubles, fmt.Sprintf("this node approves no plan, as %v. Run dbscp upgrade approve again, or dbscp upgrade withdraw", damage))
	} else if why := whyVoid(approval, v.state, u.self); why != "" && current {
		o.troubles = append(o.troubles, "this node's approval counts for nothing: "+why)
	}
	o.void = len(o.troubles) > 0
	// One is enough, as anyone with a seat can propose.
	if i := slices.IndexFunc(plans, func(p upgrades.Plan) bool { return !p.Supported }); i >= 0 {
		o.troubles = append(o.troubles, fmt.Sprintf("validators propose protocol %d, and this dbscp speaks up to %d: "+
			"install a newer dbscp, or the node stops if the plan is adopted. dbscp upgrade status shows how near that is", plans[i].Protocol, legacy.Latest))
	}
	if err := u.saveRules(v.state); err != nil {
		o.troubles = append(o.troubles, fmt.Sprintf("cannot write %s, so dbscp upgrade approve may start from old rules: see to the disk, and to who owns the home", home.RulesFile))
		u.log.Debug("saving the rules", "cause", err)
	}
	u.latest.Store(o)
	u.herald.tellOfApproval(approval)
	u.herald.warn(now, o.troubles)
	if current {
		u.herald.tellOfPlans(now, plans)
	}
}

// saveRules keeps a file that knows more than the node, which is then going over its chain again.
func (u *upgrader) saveRules(s *hashchain.State) error {
	saved, damage := u.home.Rules(s.Chain().In(0))
	if damage == nil && saved.Epoch > s.Current.Number && len(saved.Chain.Upgrades()) > len(s.Upgrades) {
		return nil
	}
	err := u.home.SaveRules(s)
	if damage != nil && err == nil {
		u.log.Warn("wrote the rules afresh from the chain", "cause", damage)
	}
	return err
}

// whyVoid says why an approval does nothing, and the way out, unless that is because it has done its work.
func whyVoid(a *home.Approval, s *hashchain.State, self link.Peer) string {
	if a == nil || slices.ContainsFunc(s.Upgrades, func(u hashchain.Upgrade) bool { return u.Plan.Hash() == a.Plan.Hash() }) {
		return ""
	}
	const wayOut = "Run dbscp upgrade approve again, or dbscp upgrade withdraw"
	switch err := s.Chain().CheckPlan(&a.Plan); {
	case err != nil:
		return fmt.Sprintf("%v. %s", err, wayOut)
	case s.Current.Number > a.Until:
		return fmt.Sprintf("it lapsed after epoch %d. %s", a.Until, wayOut)
	case !slices.Contains(s.Approvers(), self):
		return "it has no seat in this epoch or the next. Approve in a validator's home, or run dbscp upgrade withdraw"
	}
	return ""
}

func (u *upgrader) metrics() ([]upgrades.Plan, bool) {
	o := u.latest.Load()
	return o.plans, o.void
}

// troubles returns all that an operator should see to.
func (d *Daemon) troubles(r engine.Report, state *hashchain.State) []string {
	return append(troubles(r, state), d.upgrader.latest.Load().troubles...)
}
