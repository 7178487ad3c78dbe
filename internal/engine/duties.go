package engine

import (
	"fmt"
	"io"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/keyevolve"
)

const (
	// A node that no decision has named by 1/presenceShare of an epoch says that it is present.
	// So a slow node, or a small one that wins no seat, does not count as absent.
	presenceShare = 3
	// A node renews its keys when 1/renewalShare of them are left, and at least minKeyEpochsLeft.
	renewalShare     = 4
	minKeyEpochsLeft = 5
)

// speakUp sends the beacon the request that the node's validator needs, if it needs one.
func (e *Engine) speakUp() {
	s := e.state
	v := s.Registry.Run(e.self)
	if v == nil || v.Role != epoch.Senate || v.Expelled() || v.Stake.IsZero() || e.guard.silenced || !e.inStep() {
		return
	}
	var renewal *keyevolve.Root
	if e.needsKeys(v) {
		root, made := e.keychain.Starting(epoch.FirstRenewable(s.Current.Number))
		if !made {
			e.generateKeys()
			return
		}
		renewal = &root
	} else if v.Status != epoch.Absent && (!e.votes() || e.timestamp() < s.Began.Time.Add(e.chain.EpochTime/presenceShare)) {
		return
	}
	unsigned := &epoch.Request{Validator: v.Address, Epoch: s.Current.Number, Renewal: renewal}
	if s.CheckRequest(unsigned) != nil || !e.wantsRequest(unsigned) {
		return
	}
	q := epoch.NewRequest(s.Moment(), e.config.Key, v.Address, renewal)
	e.addRequest(q)
	e.gossip(link.Beacon, &wire.Request{Anchor: s.Head.Height, Request: *q})
}

// keyEpochsLeft returns the epochs, from the current one on, that a validator's latest root covers,
// or zero if this node lacks its secret.
func (e *Engine) keyEpochsLeft(v *epoch.Validator) uint64 {
	if len(v.Keys) == 0 || e.keychain.Find(v.Keys[len(v.Keys)-1]) == nil {
		return 0
	}
	latest, now := v.Keys[len(v.Keys)-1], uint64(e.state.Current.Number)
	return max(uint64(latest.First)+latest.Epochs, now) - now
}

func (e *Engine) needsKeys(v *epoch.Validator) bool {
	return e.keyEpochsLeft(v) <= max(e.chain.KeyEpochs/renewalShare, minKeyEpochsLeft)
}

// generateKeys makes the next key root. Its secret is on disk before anyone hears of it.
func (e *Engine) generateKeys() {
	if e.agenda.generating {
		return
	}
	var seed [32]byte
	if _, err := io.ReadFull(e.config.Random, seed[:]); err != nil {
		e.halt(fmt.Errorf("making new keys: %w", err))
		return
	}
	e.agenda.generating = true
	first := epoch.FirstRenewable(e.state.Current.Number)
	var secret *keyevolve.Secret
	e.work(func() {
		secret = keyevolve.Generate(e.chain.Scheme, seed, first, e.chain.KeyEpochs)
		clear(seed[:])
	}, func() {
		e.agenda.generating = false
		if e.write("the validator's key file", func() error { return e.keychain.Add(secret) }) {
			e.speakUp()
		}
	})
}
