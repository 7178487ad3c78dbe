package daemon

import (
	"errors"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/api/upgrades"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestAnApprovalIsVoidOnceLapsedOrWithoutASeatButNotOnceAdopted(t *testing.T) {
	n := chaintest.New(chaintest.On(1, chaintest.Genesis(4, 3)))
	brief, lasting := &home.Approval{Plan: *n.Plan(2)}, &home.Approval{Plan: *n.Plan(2), Until: math.MaxUint64}
	expect := func(a *home.Approval, node int, cause string) {
		t.Helper()
		if why := whyVoid(a, n.State, chaintest.Peer(node)); !strings.HasPrefix(why, cause) || (why == "") != (cause == "") {
			t.Errorf("in epoch %d it says %q, and not %q", n.State.Current.Number, why, cause)
		}
	}
	expect(brief, 0, "")
	expect(lasting, 9, "it has no seat")
	stray := &home.Approval{Plan: lasting.Plan}
	stray.Plan.Replaces[0] ^= 1
	expect(stray, 0, "the plan replaces other rules")
	n.CloseEpoch()
	expect(brief, 0, "it lapsed after epoch 0")
	n.Adopt(&lasting.Plan)
	expect(brief, 0, "")
}

func TestTheRulesOfAHomeDoNotGoBackWhileItsChainIsRebuilt(t *testing.T) {
	n := chaintest.New(chaintest.On(1, chaintest.Genesis(4, 3)))
	start, u := n.State, newUpgrader(home.Home(t.TempDir()), slog.New(slog.DiscardHandler))
	n.Adopt(n.Plan(2))
	u.review(&view{state: n.State}, nil, nil, nil)
	u.review(&view{state: start}, nil, nil, nil)
	if rules, err := u.home.Rules(start.Chain()); err != nil || rules.Chain.Version() != 2 {
		t.Errorf("the home has protocol %d: %v", rules.Chain.Version(), err)
	}
}

func TestRulesThatAreDamagedOrCannotBeWrittenAreNamed(t *testing.T) {
	var log strings.Builder
	v, h := &view{state: chaintest.New(chaintest.Genesis(4, 3)).State}, home.Home(filepath.Join(t.TempDir(), "home"))
	u := newUpgrader(h, slog.New(slog.NewTextHandler(&log, nil)))
	if u.review(v, nil, nil, nil); !strings.Contains(log.String(), "cannot write "+home.RulesFile) {
		t.Errorf("with no folder, the log is:\n%s", &log)
	}
	if err := errors.Join(os.Mkdir(h.Path(), 0o700), os.WriteFile(h.Path(home.RulesFile), []byte("{"), 0o600)); err != nil {
		t.Fatal(err)
	}
	if u.review(v, nil, nil, nil); !strings.Contains(log.String(), "wrote the rules afresh") || len(u.latest.Load().troubles) > 0 {
		t.Errorf("with a damaged file, the log is:\n%s", &log)
	}
}

func TestTheLogTellsOnceOfAProposalAndOfAProtocolThatTheNodeLacks(t *testing.T) {
	n := chaintest.New(chaintest.On(1, chaintest.Genesis(4, 3)))
	future := n.Plan(2)
	future.Protocol = 99
	plans := upgrades.Plans(n.State, []*engine.Proposal{{Plan: future, Approvers: map[link.Peer]bool{chaintest.Peer(0): true}}})
	var log strings.Builder
	u, now := newUpgrader(home.Home(t.TempDir()), slog.New(slog.NewTextHandler(&log, nil))), time.Now()
	for i := range 20 {
		u.review(&view{state: n.State}, plans, nil, nil)
		seen := plans
		if i%5 == 4 { // an epoch has just closed
			seen = nil
		}
		u.herald.tellOfPlans(now.Add(time.Duration(i)*watchEvery), seen)
	}
	if text := log.String(); strings.Count(text, "\n") != 2 || !strings.Contains(text, "validators propose protocol 99") || !strings.Contains(text, "approving_percent=25") {
		t.Errorf("the log is:\n%s", text)
	}
}
