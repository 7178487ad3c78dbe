package ledger

import (
	"errors"
	"go/build"
	"math/big"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
)

func TestTheLedgerSharesNoCodeWithTheNode(t *testing.T) {
	p, err := build.ImportDir(".", 0)
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range p.Imports {
		if strings.Contains(path, "dbscp") {
			t.Errorf("it imports %s", path)
		}
	}
}

func TestRelaysAreCreditedOnceInOrderAndUnaltered(t *testing.T) {
	key, err := crypto.ToECDSA(common.Hash{31: 1}.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	from := crypto.PubkeyToAddress(key.PublicKey)
	l := New(Rules{ChainID: 1, BaseFee: 1, Shards: 3, MinEpochBlocks: 100}, 0, zero, map[common.Address]*big.Int{from: big.NewInt(100_000)}, nil)
	var to common.Address
	for l.ShardOf(to) == l.ShardOf(from) {
		to[0]++
	}
	var relays []Relay
	sends := ShardBlock{Shard: l.ShardOf(from)}
	for nonce := range uint64(2) {
		tx := types.MustSignNewTx(key, types.NewLondonSigner(big.NewInt(1)), &types.LegacyTx{Nonce: nonce, To: &to, Value: big.NewInt(7), Gas: 30_000, GasPrice: big.NewInt(1)})
		raw, _ := tx.MarshalBinary()
		sends.Transactions, relays = append(sends.Transactions, raw), append(relays, Relay{tx.Hash(), to, tx.Value()})
	}
	if err := l.Apply(&Block{Shards: []ShardBlock{sends}}); err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct {
		name   string
		credit Relay
		want   error
	}{
		{"early", relays[1], ErrRelay},
		{"altered", Relay{relays[0].Tx, to, big.NewInt(8)}, ErrRelay},
		{"first", relays[0], nil},
		{"again", relays[0], ErrRelay},
		{"second", relays[1], nil},
	} {
		if err := l.Apply(&Block{Shards: []ShardBlock{{Shard: l.ShardOf(to), Credits: []Relay{step.credit}}}}); !errors.Is(err, step.want) {
			t.Errorf("%s: %v", step.name, err)
		}
	}
	if got, left := l.Account(to).Balance, l.Account(from).Balance; got.Int64() != 14 || left.Int64() != 100_000-14-42_000 || l.Holdings().Int64() != 42_000 {
		t.Errorf("the receiver has %v, the sender %v and the beacon %v", got, left, l.Holdings())
	}
}
