package mempool

import (
	"cmp"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"pgregory.net/rapid"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
)

// model is the pool as one list in order of arrival, searched afresh for everything.
type model struct {
	limits  Limits
	nonces  map[common.Address]uint64
	txs     []*transfer.Tx
	arrived map[*transfer.Tx]time.Time
	dropped map[*transfer.Tx]bool
}

func wei(a coin.Amount) uint64 { return a.Big().Uint64() }

func (m *model) of(from common.Address) (txs []*transfer.Tx, cost uint64) {
	for _, tx := range m.txs {
		if tx.From == from {
			txs, cost = append(txs, tx), cost+wei(tx.MaxCost)
		}
	}
	slices.SortFunc(txs, func(a, b *transfer.Tx) int { return cmp.Compare(a.Nonce, b.Nonce) })
	return txs, cost
}

func (m *model) at(from common.Address, nonce uint64) *transfer.Tx {
	for _, tx := range m.txs {
		if tx.From == from && tx.Nonce == nonce {
			return tx
		}
	}
	return nil
}

func (m *model) pending(from common.Address, nonce uint64) uint64 {
	for m.at(from, nonce) != nil {
		nonce++
	}
	return nonce
}

func (m *model) gapped(tx *transfer.Tx) bool { return tx.Nonce > m.pending(tx.From, m.nonces[tx.From]) }

func (m *model) remove(tx *transfer.Tx, dropped bool) {
	m.txs = slices.DeleteFunc(slices.Clone(m.txs), func(other *transfer.Tx) bool { return other == tx })
	m.dropped[tx] = dropped
}

func (m *model) add(tx *transfer.Tx, balance uint64, now time.Time) error {
	own, cost := m.of(tx.From)
	old := m.at(tx.From, tx.Nonce)
	if old != nil {
		cost -= wei(old.MaxCost)
	}
	switch {
	case old == tx:
		return ErrKnown
	case tx.Nonce < m.nonces[tx.From]:
		return ErrNonceTooLow
	case old != nil && wei(tx.FeeCap) < max(wei(old.FeeCap)*11/10, wei(old.FeeCap)+1):
		return ErrUnderpriced
	case old == nil && tx.Nonce > m.pending(tx.From, m.nonces[tx.From])+m.limits.NonceGap:
		return ErrNonceGap
	case old == nil && len(own) >= m.limits.PerSender:
		return ErrFull
	case cost+wei(tx.MaxCost) > balance:
		return ErrFunds
	}
	trial := *m
	trial.dropped = map[*transfer.Tx]bool{}
	for !trial.fits(tx, old) {
		victim := trial.victim(tx)
		if victim == nil || m.gapped(tx) {
			return ErrFull
		}
		trial.remove(victim, true)
	}
	for victim := range trial.dropped {
		m.remove(victim, true)
	}
	m.remove(old, true)
	m.txs, m.arrived[tx], m.dropped[tx] = append(m.txs, tx), now, false
	return nil
}

func (m *model) fits(tx, old *transfer.Tx) bool {
	count, size := 1, len(tx.Raw)
	for _, other := range m.txs {
		if other != old {
			count, size = count+1, size+len(other.Raw)
		}
	}
	return count <= m.limits.Transfers && size <= m.limits.Bytes
}

func (m *model) victim(newcomer *transfer.Tx) (worst *transfer.Tx) {
	worth := func(tx *transfer.Tx) uint64 {
		if m.gapped(tx) {
			return wei(tx.Price)
		}
		return 1000 + wei(tx.Price)
	}
	for _, tx := range m.txs {
		own, _ := m.of(tx.From)
		evictable := m.gapped(tx) || tx.From != newcomer.From && wei(tx.Price) < wei(newcomer.Price)
		if tx == own[len(own)-1] && evictable && (worst == nil || worth(tx) <= worth(worst)) {
			worst = tx
		}
	}
	return worst
}

func (m *model) settle(from common.Address, account Account, final func(common.Hash) bool) {
	m.nonces[from] = account.Nonce
	own, _ := m.of(from)
	var cost uint64
	for _, tx := range own {
		if tx.Nonce < account.Nonce {
			m.remove(tx, !final(tx.Hash))
		} else if cost += wei(tx.MaxCost); cost > wei(account.Balance) {
			m.remove(tx, true)
		}
	}
}

func (m *model) candidates(limit int, hold func(*transfer.Tx) bool) (txs []*transfer.Tx) {
	taken := map[common.Address]uint64{}
	for len(txs) < limit {
		var best *transfer.Tx
		for _, tx := range m.txs {
			if tx.Nonce == m.nonces[tx.From]+taken[tx.From] && !hold(tx) && (best == nil || wei(tx.Price) > wei(best.Price)) {
				best = tx
			}
		}
		if best == nil {
			break
		}
		txs = append(txs, best)
		taken[best.From]++
	}
	return txs
}

func TestThePoolBehavesLikeANaiveList(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limits := Limits{Transfers: rapid.IntRange(2, 16).Draw(t, "transfers"), Bytes: 30, PerSender: 5, NonceGap: 2, Dropped: 1 << 20}
		p := New(limits)
		m := &model{limits: limits, nonces: map[common.Address]uint64{}, arrived: map[*transfer.Tx]time.Time{}, dropped: map[*transfer.Tx]bool{}}
		var made []*transfer.Tx
		now := start
		draw := func(t *rapid.T, name string, most uint64) uint64 { return rapid.Uint64Range(0, most).Draw(t, name) }
		offer := func(t *rapid.T, tx *transfer.Tx) {
			now = now.Add(time.Second)
			account := Account{m.nonces[tx.From], coin.Wei(30)}
			if got, want := p.Add(tx, account, now), m.add(tx, 30, now); !errors.Is(got, want) {
				t.Fatalf("Add: got %v, want %v", got, want)
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"add": func(t *rapid.T) {
				for range 1 + draw(t, "count", 5) {
					sender := int(draw(t, "sender", 7))
					next := m.pending(address(sender), m.nonces[address(sender)])
					nonce := max(0, int(next)+rapid.IntRange(-2, 3).Draw(t, "ahead"))
					tx := newTx(sender, uint64(nonce), 18+draw(t, "price", 8), draw(t, "cost", 12))
					tx.Raw = make([]byte, 1+draw(t, "size", 5))
					made = append(made, tx)
					offer(t, tx)
				}
			},
			"add again": func(t *rapid.T) {
				if len(made) > 0 {
					offer(t, rapid.SampledFrom(made).Draw(t, "tx"))
				}
			},
			"settle": func(t *rapid.T) {
				from := address(int(draw(t, "sender", 7)))
				account := Account{m.nonces[from] + draw(t, "used", 3), coin.Wei(30 - draw(t, "spent", 30))}
				isFinal := rapid.Bool().Draw(t, "final")
				final := func(common.Hash) bool { return isFinal }
				p.Settle(from, account, final)
				m.settle(from, account, final)
			},
			"expire": func(t *rapid.T) {
				before := now.Add(-time.Duration(draw(t, "age", 20)) * time.Second)
				p.Expire(before)
				for _, tx := range m.txs {
					if m.gapped(tx) && m.arrived[tx].Before(before) {
						m.remove(tx, true)
					}
				}
			},
			"": func(t *rapid.T) {
				limit, heldSize := 20-int(draw(t, "spare", 20)), int(draw(t, "held", 6))
				hold := func(tx *transfer.Tx) bool { return len(tx.Raw) == heldSize }
				if got, want := p.Candidates(limit, hold), m.candidates(limit, hold); !slices.Equal(got, want) {
					t.Fatalf("Candidates: got %v, want %v", got, want)
				}
				if p.Len() != len(m.txs) || p.Ready() != slices.ContainsFunc(m.txs, func(tx *transfer.Tx) bool { return !m.gapped(tx) }) {
					t.Fatalf("Len %d, Ready %v; want %d", p.Len(), p.Ready(), len(m.txs))
				}
				ahead := draw(t, "ahead", 2)
				for _, tx := range made {
					if _, dropped := p.Dropped(tx.Hash); dropped != m.dropped[tx] || (p.Get(tx.Hash) == tx) != slices.Contains(m.txs, tx) {
						t.Fatalf("nonce %d of %v: dropped %v, pending %v", tx.Nonce, tx.From, dropped, p.Get(tx.Hash) != nil)
					}
					if nonce := m.nonces[tx.From] + ahead; p.PendingNonce(tx.From, nonce) != m.pending(tx.From, nonce) {
						t.Fatalf("PendingNonce(%v, %d) = %d", tx.From, nonce, p.PendingNonce(tx.From, nonce))
					}
				}
			},
		})
	})
}

func TestOnlyTheLatestDropsAreRemembered(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limit := rapid.IntRange(0, 4).Draw(t, "limit")
		log := newDropLog(limit)
		drops := rapid.SliceOf(rapid.ByteRange(0, 6)).Draw(t, "drops")
		for _, id := range drops {
			log.add(common.Hash{id}, reasonEvicted)
		}
		for id := range byte(7) {
			if _, ok := log.records[common.Hash{id}]; ok != slices.Contains(drops[max(0, len(drops)-limit):], id) {
				t.Fatalf("%d remembered: %v", id, ok)
			}
		}
	})
}
