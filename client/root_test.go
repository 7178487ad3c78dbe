package client_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/dbscp/dbscp/client"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestAHeadIsFreshForThreeHeartbeatsAndTheSkew(t *testing.T) {
	n := startNode(t)
	n.Commit()
	c := n.synced(t, client.Config{})
	const limit = 3*(time.Second+4*100*time.Millisecond) + 500*time.Millisecond
	for drift, want := range map[time.Duration]error{
		limit: nil, -limit: nil, limit + time.Millisecond: client.ErrStale, -limit - time.Millisecond: client.ErrStale,
	} {
		n.drift = drift
		_, err := c.Account(t.Context(), bob)
		wantError(t, err, want)
	}
}

func TestANodeThatStoppedAnEpochAgoIsStale(t *testing.T) {
	n := startNode(t)
	n.Commit()
	n.CloseEpoch()
	n.behind = len(n.Finals) - 1
	c, err := n.dial(t, client.Config{})
	if err != nil {
		t.Fatal(err)
	}
	_, err = c.Sync(t.Context())
	wantError(t, err, client.ErrStale)
}

func TestItNeverGoesBackNorSideways(t *testing.T) {
	n := startNode(t)
	n.Commit()
	n.Commit()
	c := n.synced(t, client.Config{State: n.synced(t, client.Config{}).Save()})
	n.behind = 1
	_, err := c.Sync(t.Context())
	wantError(t, err, client.ErrStale)

	n.behind, n.Network = 0, chaintest.New(n.Genesis)
	n.pay(1, bob)
	n.Commit()
	_, err = c.Sync(t.Context())
	wantError(t, err, client.ErrInvalid)
}

func TestItFollowsEveryBlockAcrossEpochsFromEveryCheckpoint(t *testing.T) {
	n := startNode(t)
	checkpoints := []string{n.checkpoint()}
	follower, err := n.dial(t, client.Config{})
	if err != nil {
		t.Fatal(err)
	}
	_, err = follower.Sync(t.Context())
	wantError(t, err, client.ErrStale) // there is no block yet
	for n.State.Current.Number < 3 {
		n.Now = n.Now.Add(n.Chain.EpochTime / 2)
		n.Commit()
		if head, err := follower.Sync(t.Context()); err != nil || head.String() != n.checkpoint() {
			t.Fatalf("the head is %v (%v), want %s", head, err, n.checkpoint())
		}
	}
	for _, f := range n.Finals {
		checkpoints = append(checkpoints, fmt.Sprintf("%d:%v", f.Block.Height, f.Block.Hash()))
	}
	for _, checkpoint := range checkpoints {
		n.synced(t, client.Config{Checkpoint: checkpoint, AcceptExpired: true})
		n.synced(t, client.Config{Checkpoint: checkpoint, State: follower.Save()})
	}
}

func TestARootExpiresWhenItsValidatorsCanNoLongerBeSlashed(t *testing.T) {
	n := startNode(t)
	opened := n.CloseEpoch().Block.Time.Clock()
	n.Commit()
	idle := n.synced(t, client.Config{})
	expires := opened.Add(2 * time.Minute) // withdrawal_epochs × epoch_time
	if !idle.Expires().Equal(expires) {
		t.Fatalf("it expires at %v, want %v", idle.Expires(), expires)
	}
	roots := []client.Config{{Checkpoint: n.checkpoint()}, {State: idle.Save()}}
	n.CloseEpoch()
	if !n.Chain.EvidenceCounts(1, n.State.Current.Number) {
		t.Fatal("evidence has expired before the root")
	}
	n.CloseEpoch()
	for _, config := range roots {
		n.drift = expires.Sub(n.State.Head.Time.Clock())
		n.synced(t, config)

		n.drift += time.Millisecond
		c, err := n.dial(t, config)
		if err == nil {
			_, err = c.Sync(t.Context())
		}
		wantError(t, err, client.ErrExpired)

		config.AcceptExpired = true
		n.synced(t, config)
	}
	_, err := idle.Sync(t.Context())
	wantError(t, err, client.ErrExpired)

	n.synced(t, client.Config{}) // the genesis file, at any age
	n.synced(t, client.Config{State: roots[1].State, Checkpoint: n.checkpoint()})
}

func TestAFalseCheckpointIsRefused(t *testing.T) {
	n := startNode(t)
	n.Commit()
	n.Commit()
	state, other := n.synced(t, client.Config{}).Save(), n.Finals[1].Block.Hash()
	for cause, config := range map[string]client.Config{
		"not HEIGHT:HASH":  {Checkpoint: other.Hex()},
		"has the hash":     {Checkpoint: fmt.Sprint("1:", other)},
		"has nothing for":  {Checkpoint: fmt.Sprint("9:", other)},
		"not on the chain": {Checkpoint: fmt.Sprint("1:", other), State: state},
		"the genesis file": {Checkpoint: fmt.Sprint("0:", other)},
	} {
		_, err := n.dial(t, config)
		wantText(t, err, cause)
	}
}
