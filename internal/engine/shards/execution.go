package shards

import (
	"errors"
	"sync"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/txchain"
)

// execution is the job of executing one body: on a storer's own state, or else on the body's witness.
type execution struct {
	rules   transfer.Rules
	header  *hashchain.HashBlock
	message *wire.Body
	parent  txchain.Parent
	known   func(common.Hash) *transfer.Tx // transactions whose senders the node has already checked

	storer   *Storer
	version  int
	unfilled *common.Hash
	root     common.Hash // that a witness must lead to, from the node's own hash chain

	began     time.Time
	result    *txchain.Result
	misserved error // the data is not the block's: its sender's fault
	mishinted error // the data is, but its sender's hints made it slow to check
	invalid   error // the block is invalid: its leader's fault
}

// newExecution marks a body busy, and returns the job for it.
func (sh *Shards) newExecution(b *body, m *wire.Body) *execution {
	b.busy = true
	sh.events.Busy(b.header.Shard)
	id := b.header.Shard
	x := &execution{rules: sh.head.Store().TransferRules(b.header), header: b.header, message: m, storer: sh.onParent(b), began: sh.host.Now()}
	if st := sh.storers[id]; st != nil {
		x.known = st.pool.Get
	}
	if b.result != nil {
		checked := map[common.Hash]*transfer.Tx{}
		for _, tx := range b.result.Transactions {
			checked[tx.Hash] = tx
		}
		x.known = func(hash common.Hash) *transfer.Tx { return checked[hash] }
	}
	if x.storer != nil {
		sh.host.Checking(b.header, host.OnState)
		x.parent, x.version, x.unfilled = x.storer.Parent(), x.storer.version, x.storer.last.Unfilled
	} else {
		sh.host.Checking(b.header, host.OnWitness)
		tip := &sh.head.State().Tips[id]
		x.parent, x.root = txchain.Parent{Shards: sh.head.Shards(), Shard: id, Height: tip.Height, Cursor: tip.Cursor}, tip.StateRoot
	}
	x.parent.Size = txchain.SizeOf(&sh.head.Store().Chain().In(b.header.Epoch).Params) // a final block may be an earlier epoch's
	return x
}

func (x *execution) run() {
	block := &x.message.Block
	parsed, err := block.Parse(x.rules, x.header)
	if err != nil {
		x.misserved = err
		return
	}
	if x.storer == nil {
		if x.parent.Tree, x.misserved = statetree.FromWitness(x.root, x.message.Witness); x.misserved != nil {
			return
		}
	}
	txs, err := txchain.Senders(parsed, x.message.Hints, x.known)
	x.mishinted = transfer.CheckHints(txs, x.message.Hints)
	switch {
	case err != nil:
	case x.unfilled != nil:
		filled := func(a common.Address) bool { return statetree.KeyOf(a).Cmp(*x.unfilled) < 0 }
		x.result, err = txchain.Follow(x.parent, filled, block.Bundles, txs)
	default:
		x.result, err = txchain.Execute(x.parent, x.header, block.Bundles, txs)
	}
	// Nobody signs a witness, so one that leaves an account out says nothing about the block.
	if errors.Is(err, statetree.ErrUnproved) {
		x.misserved = err
	} else {
		x.invalid = err
	}
}

// witness returns what gives the witness of a block that has been executed.
func (x *execution) witness() func() []byte {
	if x.storer != nil {
		return witnessOf(x.result, x.parent.Tree)
	}
	witness := x.message.Witness
	return func() []byte { return witness }
}

func witnessOf(r *txchain.Result, parent statetree.Tree) func() []byte {
	return sync.OnceValue(func() []byte { return r.Witness(parent) })
}
