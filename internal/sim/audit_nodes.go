package sim

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/rbft"
	"github.com/dbscp/dbscp/shard"
)

// leavingTime is how long after its term a drawn storer may still have its shard, in a network at rest.
const leavingTime = 7 * time.Second

// glance checks a running node's queues, and a balance as a wallet would be told it.
func (r *run) glance(m *member) {
	if !m.honest() || !m.Up() {
		return
	}
	q, n, peers := m.Engine().Report().Queues, int(r.chain.Shards), len(r.members)+len(r.sybils)
	inbox := 17 * n // full, and then one more bundle from every source
	for _, queue := range []struct {
		name        string
		size, limit int
	}{
		{"taken transactions", q.Outstanding, len(r.wallets.signed) * 8},
		{"bytes of offers", q.OfferBytes, 32 << 20},
		{"parked messages", q.Parked, peers * (64 + 4*n)},
		{"parked bytes", q.ParkedBytes, 64 << 20},
		{"wanted items", q.Fetches, n * (64 + 4*rbft.MaxProposals)},
		{"bodies", q.Bodies, n * 2 * (rbft.MaxProposals + 1)},
		{"bundles", q.Bundles, n * inbox},
		{"peers", q.Peers, peers},
	} {
		if queue.size > queue.limit {
			r.fail(checkLimits, "%v has %d %s, and the limit is %d", m, queue.size, queue.name, queue.limit)
		}
	}
	for id, tip := range r.audit.head().Tips {
		if len(tip.Inbox) > inbox {
			r.fail(checkLimits, "the inbox of shard %d has %d bundles", id, len(tip.Inbox))
		}
	}
	r.auditBalance(m, r.anyUser())
}

func (r *run) auditBalance(m *member, a *account) {
	view, err := m.Engine().Shard(r.chain.Shards.Of(a.address), r.audit.height())
	if err != nil {
		return
	}
	stored, err := view.Tree().Get(a.address)
	r.must(err)
	bundles, err := view.InFlight()
	r.must(err)
	got := stored.Balance.Big()
	for _, relay := range relaysOf(bundles) {
		if relay.To == a.address {
			got.Add(got, relay.Amount)
		}
	}
	_, want := r.audit.ledger.InFlight(a.address)
	if want.Add(want, r.audit.ledger.Account(a.address).Balance); got.Cmp(want) != 0 {
		r.fail(checkLedger, "%v says that %v has %v wei, not %v", m, a.address, got, want)
	}
}

// unsettled says what money or plan is still on its way, or that the chain has not grown since a height.
func (r *run) unsettled(since epoch.Height) error {
	head := r.audit.head()
	switch {
	case head.Head.Height < since+2:
		return fmt.Errorf("the chain stands at block %d", head.Head.Height)
	case len(r.wallets.pending) > 0:
		p := r.wallets.pending[0]
		return fmt.Errorf("%d transactions are not final, first %.4x of shard %d, taken by %v", len(r.wallets.pending), p.tx.Hash[:], r.chain.Shards.Of(p.tx.From), p.taker)
	case r.audit.ledger.Undelivered() > 0:
		return fmt.Errorf("%d relays, payouts and withdrawals are undelivered", r.audit.ledger.Undelivered())
	case r.errands > 0:
		return fmt.Errorf("%d errands are not done", r.errands)
	}
	return r.unadopted()
}

// unrested says which honest node has not come to rest at the head.
func (r *run) unrested() error {
	for _, check := range []func(*member) error{r.restless, r.misshelved} {
		for _, m := range r.members {
			if !m.honest() {
				continue
			}
			if err := check(m); err != nil {
				return fmt.Errorf("%v %w", m, err)
			}
		}
	}
	return nil
}

func (r *run) restless(m *member) error {
	if !m.Up() {
		return errors.New("is down")
	}
	head, report := r.audit.head(), m.Engine().Report()
	files, _ := m.folder(heldFiles).List()
	needless := slices.DeleteFunc(slices.Clone(files), r.audit.awaitsSeal)
	_, listed := head.Current.Table.Run(m.Peer)
	switch q, v := report.Queues, report.Validator; {
	case m.Engine().State().Head.Height != head.Head.Height || report.Tail > 0 || report.Syncing:
		return fmt.Errorf("has blocks %d to %d of %d; syncing: %t", report.Tail, m.Engine().State().Head.Height, head.Head.Height, report.Syncing)
	case listed && !report.Votes:
		return errors.New("is in the table, and does not vote")
	case v != nil && v.Role == epoch.Senate && !v.Stake.IsZero() && (v.Status == epoch.Absent || report.KeysLeft == 0):
		return fmt.Errorf("has not returned: its status is %d, with keys for %d epochs", v.Status, report.KeysLeft)
	case q.Outstanding+q.Offers+q.OfferBytes+q.Bodies+q.Bundles+q.Segments+q.Gatherings+q.Fetches+q.Parked > 0 || q.Custody > len(files):
		return fmt.Errorf("has queues that are not drained: %+v", q)
	case len(needless) > 0:
		return fmt.Errorf("still holds the files %v", needless)
	}
	for _, s := range report.Shards {
		if s.Tail > 0 && !s.Drawn || s.Height != head.Tips[s.ID].Height || s.Filled < 100 || s.Pending > 0 {
			return fmt.Errorf("has not finished with a shard of height %d: %+v", head.Tips[s.ID].Height, s)
		}
		if thinned, _ := m.Engine().Store().Thinned(s.ID); !m.prunes && thinned > s.Tail {
			return fmt.Errorf("has not taken back shard %d up to block %d", s.ID, thinned)
		}
	}
	onDisk, err := m.Engine().Store().Shards()
	for id := range onDisk.All() {
		if !r.mayHave(m, report.Shards, id) {
			return fmt.Errorf("still has shard %d, though its term is over", id)
		}
	}
	return err
}

// mayHave reports whether a member stores a shard for good, or is or was lately drawn to. Terms end all the time,
// so there may be no moment at which nobody is leaving.
func (r *run) mayHave(m *member, reports []engine.ShardReport, id shard.ID) bool {
	head := r.audit.head()
	ended, served := r.audit.served[tenure{m.Peer, id}]
	return served && r.Now()-ended < leavingTime ||
		slices.Contains(slices.Concat(head.Current.Table.Storers(id), head.Coming.Storers(id)), m.Peer) ||
		slices.ContainsFunc(reports, func(s engine.ShardReport) bool { return s.ID == id && !s.Drawn })
}

// inspect checks that a node at rest has the whole history of what it stores, and nothing of the rest.
func (r *run) inspect(m *member) {
	for _, s := range r.audit.states[1:] {
		if block, err := m.Engine().Store().Block(s.Head.Height); err != nil || block.Hash() != s.HeadHash() || !block.Whole() {
			r.fail(checkKept, "%v does not have the final block %d: %v", m, s.Head.Height, err)
		}
	}
	stores := m.Engine().Report().Shards
	for _, s := range stores {
		r.inspectShard(m, s)
	}
	foreign := slices.DeleteFunc(slices.Clone(r.wallets.signed), func(tx *transfer.Tx) bool { return r.mayHave(m, stores, r.chain.Shards.Of(tx.From)) })
	if tx := r.findOnDisk(m, foreign, r.audit.awaitsSeal); tx != nil {
		r.fail(checkForeign, "%v still has transaction %.4x of shard %d", m, tx.Hash[:], r.chain.Shards.Of(tx.From))
	}
}

func (r *run) inspectShard(m *member, s engine.ShardReport) {
	if !m.follow.Has(s.ID) && !r.audit.assigned[m.Peer].Has(s.ID) {
		r.fail(checkForeign, "%v stores shard %d, which it was never given", m, s.ID)
	}
	view, err := m.Engine().Shard(s.ID, r.audit.height())
	if err == nil {
		err = compareAccounts(view.Tree(), r.audit.accountsOf(s.ID))
	}
	if err != nil {
		r.fail(checkLedger, "shard %d on %v: %v", s.ID, m, err)
	}
	for _, b := range r.audit.blocks[s.ID][s.Tail:] {
		if err := readBack(m, b); err != nil {
			r.fail(checkKept, "block %d of shard %d on %v: %v", b.Height, b.Shard, m, err)
		}
	}
}

// readBack looks for a block in a storer's database, unless that may have left it to the archive, and for its index.
func readBack(m *member, b *finalBlock) error {
	switch data := m.stored(b.Shard, b.Height); {
	case data == nil && (m.prunes && b.segment != nil || b.hole):
	case !b.is(data):
		return errors.New("it is missing, or not the final one")
	}
	for _, raw := range b.Transactions {
		if place, err := m.Engine().Store().Place(crypto.Keccak256Hash(raw)); err != nil || place.Shard != b.Shard || place.Height != b.Height {
			return fmt.Errorf("the index has a transaction of it at %+v: %w", place, err)
		}
	}
	return nil
}

// findOnDisk searches every byte of a node's database and held files, but for any that are excused, for the transactions' signatures.
func (r *run) findOnDisk(m *member, txs []*transfer.Tx, excused func(file string) bool) (found *transfer.Tx) {
	const markBytes = 8
	byMark, likely := map[uint64]*transfer.Tx{}, new([1 << 16]bool)
	for _, tx := range txs {
		mark := binary.LittleEndian.Uint64(tx.Raw[len(tx.Raw)-markBytes:])
		byMark[mark], likely[uint16(mark)] = tx, true
	}
	search := func(_, data []byte) bool {
		for ; len(data) >= markBytes && found == nil; data = data[1:] {
			if mark := binary.LittleEndian.Uint64(data); likely[uint16(mark)] {
				found = byMark[mark]
			}
		}
		return found == nil
	}
	disk := m.Disk.Disk()
	r.must(disk.Chains.Scan(nil, nil, search))
	names, err := disk.Held.List()
	r.must(err)
	for _, name := range slices.DeleteFunc(names, excused) {
		data, err := disk.Held.Get(name)
		r.must(err)
		search(nil, data)
	}
	return found
}
