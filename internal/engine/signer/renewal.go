package signer

import (
	"fmt"
	"io"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/keyevolve"
)

// A node renews its keys when 1/renewalShare of them are left, and at least minKeyEpochsLeft.
const (
	renewalShare     = 4
	minKeyEpochsLeft = 5
)

// KeyEpochsLeft returns the epochs, from the current one on, that a validator's latest root covers,
// or zero if this node lacks its secret.
func (sg *Signer) KeyEpochsLeft(v *epoch.Validator) uint64 {
	if len(v.Keys) == 0 || sg.keychain.Find(v.Keys[len(v.Keys)-1]) == nil {
		return 0
	}
	latest, now := v.Keys[len(v.Keys)-1], uint64(sg.head.State().Current.Number)
	return max(uint64(latest.First)+latest.Epochs, now) - now
}

// NeedsKeys reports whether it is time to register the next key root.
func (sg *Signer) NeedsKeys(v *epoch.Validator) bool {
	return sg.KeyEpochsLeft(v) <= max(sg.head.Chain().KeyEpochs/renewalShare, minKeyEpochsLeft)
}

// NextRoot returns the key root to register now. If that has yet to be made it returns nil, and calls again later.
func (sg *Signer) NextRoot(again func()) *keyevolve.Root {
	if root, made := sg.keychain.Starting(epoch.FirstRenewable(sg.head.State().Current.Number)); made {
		return &root
	}
	sg.generateKeys(again)
	return nil
}

// generateKeys makes the next key root. Its secret is on disk before anyone hears of it.
func (sg *Signer) generateKeys(then func()) {
	if sg.generating {
		return
	}
	var seed [32]byte
	if _, err := io.ReadFull(sg.random, seed[:]); err != nil {
		sg.host.Halt(fmt.Errorf("making new keys: %w", err))
		return
	}
	sg.generating = true
	first := epoch.FirstRenewable(sg.head.State().Current.Number)
	var secret *keyevolve.Secret
	chain := sg.head.Chain()
	sg.host.Work(func() {
		secret = keyevolve.Generate(chain.Scheme, seed, first, chain.KeyEpochs)
		clear(seed[:])
	}, func() {
		sg.generating = false
		secret.Postpone(epoch.FirstRenewable(sg.head.State().Current.Number)) // or a job that outlasts an epoch would be redone for ever
		if sg.host.Write("the validator's key file", func() error { return sg.keychain.Add(secret) }) {
			then()
		}
	})
}
