package load

import (
	"crypto/ecdsa"
	"math/rand/v2"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/internal/base/coin"
)

// maxValue is the most wei that a transfer moves: little beside its fee, as what is left over is lost.
const maxValue = 1_000_000_000

// account belongs to the courier that carries its transfers.
type account struct {
	key     *ecdsa.PrivateKey
	address common.Address

	next     uint64      // nonce
	pending  []*payment  // up to that nonce
	moved    time.Time   // when one of them last became final or was sent again, or the first was added
	expected coin.Amount // its balance, less what is pending
}

func accountOf(key *ecdsa.PrivateKey) *account {
	return &account{key: key, address: crypto.PubkeyToAddress(key.PublicKey)}
}

func newAccount() *account {
	key, _ := crypto.GenerateKey() // the system's randomness does not fail
	return accountOf(key)
}

func addressesOf(accounts []*account) []common.Address {
	addresses := make([]common.Address, len(accounts))
	for i, a := range accounts {
		addresses[i] = a.address
	}
	return addresses
}

type payment struct {
	from, to *account
	value    coin.Amount
	due      time.Time

	nonce   uint64
	raw     hexutil.Bytes
	refused bool // and waits to be sent again
}

// settle books the payments below a final nonce, and returns them.
func (a *account) settle(nonce uint64, fee coin.Amount) (final []*payment) {
	for len(a.pending) > 0 && a.pending[0].nonce < nonce {
		p := a.pending[0]
		a.pending[0], a.pending, final = nil, a.pending[1:], append(final, p)
		a.expected, _ = a.expected.Sub(p.value.Plus(fee)) // its funding covers it
		p.to.expected = p.to.expected.Plus(p.value)
	}
	return final
}

// plan says who pays whom. The accounts are dealt into one hand for each node, and the hands take
// turns, so that the number of calls does not grow with the number of nodes.
type plan struct {
	Config
	total    int
	accounts []*account
	each     int // transfers that an account is funded for
	hands    []hand
	turn     int
	chance   *rand.Rand
}

type hand struct {
	senders []int
	played  int
}

func newPlan(config Config, nodes int) *plan {
	p := &plan{Config: config, total: max(1, int(config.Transfers())), chance: rand.New(rand.NewPCG(config.Seed, 0))}
	p.accounts = make([]*account, max(2, min(config.Accounts, p.total)))
	p.each, p.hands = (p.total+len(p.accounts)-1)/len(p.accounts), make([]hand, min(nodes, len(p.accounts)))
	for i := range p.accounts {
		h := &p.hands[i%len(p.hands)]
		p.accounts[i], h.senders = newAccount(), append(h.senders, i)
	}
	return p
}

// offset returns when the i'th transfer is due, from the start.
func (p *plan) offset(i int) time.Duration {
	return time.Duration(float64(i) / p.Rate * float64(time.Second))
}

// deal returns from 1 to n payments of the next hand that has funds left, and that hand's number.
func (p *plan) deal(n int) (number int, payments []*payment) {
	for ; len(payments) == 0; p.turn++ {
		number = p.turn % len(p.hands)
		for h := &p.hands[number]; len(payments) < n && h.played < p.each*len(h.senders); h.played++ {
			from := h.senders[h.played%len(h.senders)]
			to := (from + 1 + p.chance.IntN(len(p.accounts)-1)) % len(p.accounts)
			payments = append(payments, &payment{from: p.accounts[from], to: p.accounts[to], value: coin.Wei(1 + p.chance.Uint64N(maxValue))})
		}
	}
	return number, payments
}
