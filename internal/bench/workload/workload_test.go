package workload

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/tools/trace"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestTheGeneratorMeetsItsCrossShardShareWithTheSameSendersAndValues(t *testing.T) {
	accounts := must(NewAccounts(t.Context(), 200))
	for _, hot := range []bool{false, true} {
		plain := must(Generator{Seed: 1, Hot: hot}.Draw(accounts, 400))
		for _, share := range []float64{0, 0.75, 1} {
			steered := must(Generator{Seed: 1, Hot: hot, CrossShard: &share, Shards: 8}.Draw(accounts, 400))
			if got := (&Workload{Accounts: accounts, Payments: steered}).CrossShard(8); got != share {
				t.Errorf("the share is %v, want %v", got, share)
			}
			if !slices.EqualFunc(plain, steered, func(a, b Payment) bool { return a.From == b.From && a.Value == b.Value }) {
				t.Errorf("a share of %v changed senders or values", share)
			}
		}
	}
	if _, err := (Generator{CrossShard: new(1.0), Shards: 8}).Draw(must(NewAccounts(t.Context(), 1)), 1); err == nil {
		t.Error("a lone account paid another shard")
	}
}

func TestHotAccountsSendMostTransfers(t *testing.T) {
	payments := must(Generator{Seed: 1, Hot: true}.Draw(must(NewAccounts(t.Context(), 200)), 1000))
	if hot := slices.DeleteFunc(payments, func(p Payment) bool { return p.From >= 20 }); len(hot) < 500 {
		t.Errorf("a tenth of the accounts sent %d of 1000", len(hot))
	}
}

func TestATraceIsCutOrRepeatedToFit(t *testing.T) {
	a, b, c := "0x"+strings.Repeat("a", 40), "0x"+strings.Repeat("b", 40), "0x"+strings.Repeat("c", 40)
	path := filepath.Join(t.TempDir(), "trace.csv")
	if err := os.WriteFile(path, []byte("from,to,value\n"+a+","+b+",1\n"+a+",,9\n"+c+","+a+",2\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	first, second := Payment{0, 1, coin.Wei(1)}, Payment{2, 0, coin.Wei(2)}
	for n, want := range map[int][]Payment{0: {first, second}, 1: {first}, 5: {first, second, first, second, first}} {
		if got, _, err := FromTrace(t.Context(), trace.Source{Paths: []string{path}}, n); err != nil || !slices.Equal(got, want) {
			t.Errorf("%d transfers are %v (%v), want %v", n, got, err, want)
		}
	}
}

func TestValuesBeyondAnySupplyAreRefused(t *testing.T) {
	huge := coin.FromBytes32([32]byte{0xff})
	if _, err := must(NewAccounts(t.Context(), 1)).Sign(t.Context(), transfer.Rules{ChainID: 1, BaseFee: 1}, []Payment{{Value: huge}}); err == nil {
		t.Error("it was signed")
	}
}
