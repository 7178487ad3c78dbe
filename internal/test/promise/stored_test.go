package promise

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/ethclient"

	"github.com/dbscp/dbscp/client"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/engine/archivist"
	"github.com/dbscp/dbscp/internal/storage/audit"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/keyevolve"
	"github.com/dbscp/dbscp/node"
)

func TestEverySampleOpensAndCarriesOn(t *testing.T) {
	forEachSample(t, func(t *testing.T, s sample) {
		was, homes := s.facts(t), s.unpack(t)
		seed, eth := start(t, homes[0], "")
		nodes := []*ethclient.Client{eth}
		for _, home := range homes[1:] {
			_, eth := start(t, home, seed.Multiaddr())
			nodes = append(nodes, eth)
		}

		// Filling the gap in its sender's nonces makes the waiting transfer final, in a new block.
		rules := transfer.Rules{ChainID: 1337, BaseFee: 1_000_000_000}
		gap := hexutil.Bytes(rules.Sign(preset.DevKey(3), 0, preset.DevAddress(4), coin.Wei(1), nil))
		eventually(t, "the gap is not filled", func(ctx context.Context) (any, error) {
			return nil, eth.Client().CallContext(ctx, nil, "eth_sendRawTransaction", gap)
		})
		for i, eth := range nodes {
			receipt(t, eth, "the transfer that was waiting is lost", was.Waiting)
			if old := receipt(t, eth, "the old transfer is lost", was.Transfer); old.BlockHash != was.Block {
				t.Errorf("at node %d the old receipt is %+v", i, old)
			}
		}

		config := client.Config{Genesis: s.read(t, "genesis.json"), State: s.read(t, "client.state"), AcceptExpired: true}
		light := must[*client.Client](t)(client.Dial(t.Context(), seed.URL(), config))
		defer light.Close()
		if account, err := light.Account(t.Context(), was.Receiver); err != nil || account.Balance.Cmp(was.Balance) != 0 {
			t.Errorf("the light client proves %+v, %v; the balance was %v", account, err, was.Balance)
		}
		if proved, err := light.Transfer(t.Context(), was.Transfer); err != nil || proved.Block.Hash != was.Block {
			t.Errorf("the light client proves the old transfer as %+v, %v", proved, err)
		}
	})
}

func receipt(t *testing.T, eth *ethclient.Client, otherwise string, hash common.Hash) *types.Receipt {
	t.Helper()
	return eventually(t, otherwise, func(ctx context.Context) (*types.Receipt, error) { return eth.TransactionReceipt(ctx, hash) })
}

// The audit replays each chain from genesis. So a change to any rule, draw or hash that a sample met fails here.
func TestEverySampleIsStillValidFromItsGenesis(t *testing.T) {
	forEachSample(t, func(t *testing.T, s sample) {
		var executed, archived, pieces int
		for _, dir := range s.unpack(t) {
			report, survey := verify(t, home.Home(dir))
			if report.From != 0 || len(survey.Damaged) > 0 {
				t.Errorf("it is checked from block %d, and these files of its archive are damaged: %v", report.From, survey.Damaged)
			}
			pieces += survey.Pieces
			for _, shard := range report.Shards {
				if archived += int(shard.Archived); shard.Executed {
					executed += int(shard.Transactions)
				}
			}
		}
		if executed == 0 || (pieces > 0) != (s != first) || (archived > 0) != (s == begun) {
			t.Errorf("%d transactions were executed, %d pieces read, and %d blocks found pruned", executed, pieces, archived)
		}
	})
}

func verify(t *testing.T, h home.Home) (report *audit.Report, survey archivist.Survey) {
	quiet := func(int, int) {}
	err := h.ReadChains(nil, func(s *store.Store, g *hashchain.Genesis) (err error) {
		if report, err = audit.Run(t.Context(), s, g, quiet); err != nil {
			return err
		}
		kept, err := h.Archive()
		if kept == nil || err != nil {
			return err
		}
		return survey.Take(t.Context(), s, kept, quiet)
	})
	if err != nil {
		t.Fatal(err)
	}
	return report, survey
}

func TestAHomeKeepsItsRulesAndItsApproval(t *testing.T) {
	h := home.Home(begun.unpack(t)[0])
	g := must[*hashchain.Genesis](t)(h.Genesis())
	rules := must[home.Rules](t)(h.Rules(hashchain.NewChain(g, keyevolve.Scheme())))
	if rules.Chain.EpochTime.Duration() != time.Minute {
		t.Errorf("its epochs last %v, and not the minute that its network adopted", rules.Chain.EpochTime)
	}
	plan := must[*home.Approval](t)(h.Approval()).Plan
	if params := must[*hashchain.Params](t)(plan.Rules()); params.SlashPercent != 20 || rules.Chain.CheckPlan(&plan) != nil {
		t.Errorf("it approves %+v: %v", params, rules.Chain.CheckPlan(&plan))
	}
}

func TestAHomeOfANewerFormatIsRefusedByName(t *testing.T) {
	home := first.unpack(t)[0]
	newer := strings.Replace(string(first.read(t, "genesis.json")), `"format": 1`, `"format": 99, "novelty": 1`, 1)
	if err := os.WriteFile(filepath.Join(home, "genesis.json"), []byte(newer), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := node.Start(home, anyPorts("")); err == nil || !strings.Contains(err.Error(), "install a newer dbscp") {
		t.Errorf("starting it gives %v", err)
	}
}
