package sim

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/sim/ledger"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

func newLedger(g *hashchain.Genesis) *ledger.Ledger {
	balances, senate := map[common.Address]*big.Int{}, map[common.Address]*ledger.Validator{}
	for _, a := range g.Accounts {
		balances[a.Address] = a.Balance.Big()
	}
	for _, v := range g.Validators {
		senate[v.Address] = &ledger.Validator{Peer: v.Peer, Stake: v.Stake.Big(), Keys: []ledger.Keys{{Epochs: v.Keys.Epochs}}}
	}
	return ledger.New(rulesOf(g.Hash(), &g.Params), uint64(g.Time), g.Pool.Big(), balances, senate)
}

func rulesOf(genesis common.Hash, p *hashchain.Params) ledger.Rules {
	return ledger.Rules{
		Genesis: genesis, Protocol: p.Version(), ChainID: p.ChainID, BaseFee: p.BaseFee, Shards: int(p.Shards),
		EpochTime: uint64(p.EpochTime), MinEpochBlocks: p.MinEpochBlocks, WithdrawalEpochs: p.WithdrawalEpochs,
		SlashPercent: p.SlashPercent, MinStake: p.MinStake.Big(), Subsidy: p.Subsidy.Big(),
	}
}

// post enters a final block in the ledger, and compares the beacon's state with what comes of that.
func (r *run) post(parent *hashchain.State, t *hashchain.Transition) {
	a, b := &r.audit, t.Block
	entry := r.entryOf(parent, b)
	if err := a.ledger.Apply(entry); errors.Is(err, ledger.ErrRelay) {
		r.fail(checkRelays, "block %d: %v", b.Height, err)
	} else if errors.Is(err, ledger.ErrAdoption) {
		r.fail(checkAdoption, "block %d: %v", b.Height, err)
	} else if err := cmp.Or(err, r.compareBeacon(t.State)); err != nil {
		r.fail(checkLedger, "block %d: %v", b.Height, err)
	}
	for _, header := range b.HashBlocks() {
		a.expected[header.Hash()] = a.accountsOf(header.Shard)
	}
	for _, s := range entry.Shards {
		for _, raw := range s.Transactions {
			r.wallets.final(crypto.Keccak256Hash(raw))
		}
	}
}

func (r *run) entryOf(parent *hashchain.State, b *hashchain.Block) *ledger.Block {
	entry := &ledger.Block{Time: uint64(b.Time), Operations: relaysOf(b.Operations), Payouts: relaysOf(b.Payouts)}
	if b.ParentDecision != nil {
		entry.Deciders = addresses(parent.HeadEpoch().Table, b.ParentDecision.Certificate.Signers)
	}
	if b.Adoption != nil {
		entry.Adoption = r.adoptionOf(&b.Adoption.Plan)
	}
	for _, evidence := range b.Evidence {
		entry.Offences = append(entry.Offences, ledger.Offence{Validator: evidence.Validator, Epoch: uint64(evidence.Ballot.Epoch)})
	}
	for _, q := range b.Requests {
		request := ledger.Request{Validator: q.Validator}
		if q.Renewal != nil {
			request.Renewal = &ledger.Keys{First: uint64(q.Renewal.First), Epochs: q.Renewal.Epochs}
		}
		entry.Requests = append(entry.Requests, request)
	}
	for _, header := range b.HashBlocks() {
		body := r.audit.block(header.Shard, header.Height)
		entry.Shards = append(entry.Shards, ledger.ShardBlock{Shard: int(header.Shard), Credits: relaysOf(body.Bundles), Transactions: body.Transactions})
	}
	slices.SortFunc(entry.Shards, func(a, b ledger.ShardBlock) int { return a.Shard - b.Shard })
	return entry
}

func relaysOf(bundles []*relaytx.Bundle) (relays []ledger.Relay) {
	for _, b := range bundles {
		for _, relay := range b.Relays {
			relays = append(relays, ledger.Relay{Tx: relay.Tx, To: relay.To, Amount: relay.Amount.Big()})
		}
	}
	return relays
}

func addresses(table epoch.Table, members cert.Bitmap) (all []common.Address) {
	for m := range members.All() {
		all = append(all, table[m].Address)
	}
	return all
}

func (r *run) compareBeacon(s *hashchain.State) error {
	l := r.audit.ledger
	supply, _ := r.genesis.Supply()
	inFlight, _ := l.InFlight(common.Address{})
	total := l.Balances()
	total.Add(total, inFlight).Add(total, s.Holdings().Big())
	switch {
	case total.Cmp(supply.Big()) != 0:
		return fmt.Errorf("there are %v wei, and genesis had %v", total, supply)
	case s.Holdings().Big().Cmp(l.Holdings()) != 0:
		return fmt.Errorf("the beacon holds %v wei, not %v", s.Holdings(), l.Holdings())
	case uint64(s.Current.Number) != l.Epoch() || len(s.Registry.Validators) != len(l.Validators):
		return fmt.Errorf("it is epoch %d with %d validators, not %d with %d", s.Current.Number, len(s.Registry.Validators), l.Epoch(), len(l.Validators))
	case !maps.Equal(stakesOf(s.Current.Table), l.Table) || !maps.Equal(stakesOf(s.Coming), l.Coming):
		return fmt.Errorf("the tables are %v and %v, not %v and %v", stakesOf(s.Current.Table), stakesOf(s.Coming), l.Table, l.Coming)
	}
	for i := range s.Registry.Validators {
		v, unbonding := &s.Registry.Validators[i], new(big.Int)
		for _, w := range v.Unbonding {
			unbonding.Add(unbonding, w.Amount.Big())
		}
		want, earned := l.Validators[v.Address], s.Registry.Earned(v)
		if want == nil || want.Status != ledger.Status(v.Status) || want.House != (v.Role == epoch.House) ||
			want.Stake.Cmp(v.Stake.Big()) != 0 || want.Rewards.Cmp(earned.Big()) != 0 || want.Unbonding().Cmp(unbonding) != 0 {
			return fmt.Errorf("a validator is %+v with rewards of %v wei, not %+v", *v, earned, want)
		}
	}
	return nil
}

func stakesOf(table epoch.Table) ledger.Table {
	stakes := make(ledger.Table, len(table))
	for _, m := range table {
		stakes[m.Address] = ledger.Voter{Coins: m.Stake, Peer: m.Peer}
	}
	return stakes
}

func (a *audit) accountsOf(id shard.ID) map[common.Address]ledger.Account {
	accounts := maps.Clone(a.ledger.Accounts)
	maps.DeleteFunc(accounts, func(address common.Address, account ledger.Account) bool {
		return a.ledger.ShardOf(address) != int(id) || account.Nonce == 0 && account.Balance.Sign() == 0
	})
	return accounts
}

// auditExecuted compares the first storer's accounts with the ledger's, and every storer's root with the chain's.
func (r *run) auditExecuted(header *hashchain.HashBlock, _ epoch.Height, result *txchain.Result) {
	hash := header.Hash()
	if result.Tree.Root() != header.StateRoot {
		r.fail(checkLedger, "a storer's state after block %d of shard %d does not have its root", header.Height, header.Shard)
	}
	if want, first := r.audit.expected[hash]; first {
		delete(r.audit.expected, hash)
		if err := compareAccounts(result.Tree, want); err != nil {
			r.fail(checkLedger, "block %d of shard %d: %v", header.Height, header.Shard, err)
		}
	}
}

func compareAccounts(tree statetree.Tree, want map[common.Address]ledger.Account) error {
	count := 0
	for got := range tree.All() {
		account, exists := want[got.Address]
		if !exists || account.Nonce != got.Nonce || account.Balance.Cmp(got.Balance.Big()) != 0 {
			return fmt.Errorf("account %v is %+v, not %+v", got.Address, got.Account, account)
		}
		count++
	}
	if count != len(want) {
		return fmt.Errorf("there are %d accounts, not %d", count, len(want))
	}
	return nil
}
