package query

import (
	"context"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/engine/mempool"
)

// nonceQuestion asks for an account's next nonce after the transactions in the storer's mempool.
type nonceQuestion struct {
	Height  epoch.Height
	Address common.Address
}

func (*nonceQuestion) kind() kind { return nonceKind }

func (q *nonceQuestion) answer(ctx context.Context, v *View) (any, error) {
	var nonce uint64
	_, err := v.catchUp(ctx, q.Height, func(e *engine.Engine) (err error) {
		nonce, err = e.PendingNonce(q.Address, q.Height)
		return err
	})
	return nonce, err
}

type senderNonce struct {
	sender common.Address
	nonce  uint64
}

// PendingNonce returns an account's next nonce after its pending transactions. It is never below the
// proved nonce, and counts what this node has accepted even if some storers have yet to hear of it.
func (v *View) PendingNonce(ctx context.Context, address common.Address) (uint64, error) {
	accounts, err := v.Accounts(ctx, v.Height(), address)
	if err != nil {
		return 0, err
	}
	nonce, err := v.claimedNonce(ctx, address, accounts[0].Nonce)
	if err != nil {
		return 0, err
	}
	err = v.s.loop.Do(ctx, func(e *engine.Engine) {
		for ; ; nonce++ {
			hash, submitted := v.s.nonces.Peek(senderNonce{address, nonce})
			if tx, _ := e.Pending(hash); !submitted || tx == nil {
				return
			}
		}
	})
	return nonce, err
}

// claimedNonce returns the highest pending nonce that a few storers claim.
func (v *View) claimedNonce(ctx context.Context, address common.Address, proved uint64) (uint64, error) {
	peers, err := v.s.storersOf(ctx, v.chain().Shards.Of(address))
	if err != nil {
		return 0, err
	}
	peers = peers[:min(len(peers), maxWitnesses)]
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	claims := make(chan uint64, len(peers))
	for _, peer := range peers {
		go func() {
			claim, _ := askOne(ctx, v.s, peer, &nonceQuestion{v.Height(), address}, func(claim *uint64) (uint64, error) { return *claim, nil })
			claims <- claim // zero if there is none
		}()
	}
	// A storer may be some blocks ahead, so a claim beyond a mempool's reach is ignored but not a lie.
	reach := proved + 2*uint64(mempool.DefaultLimits.PerSender)
	nonce, grace := proved, time.After(witnessGrace)
	for range peers {
		select {
		case claim := <-claims:
			if claim <= reach {
				nonce = max(nonce, claim)
			}
		case <-grace:
			return nonce, nil
		}
	}
	return nonce, ctx.Err()
}
