//go:build linux

package e2e

import (
	"fmt"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/test/vectors"
)

func TestADevnetCarriesRealTransfersAcrossEpochsAndResumes(t *testing.T) {
	beginAlone(t)
	trace := vectors.Path(t, "transfers.csv")
	dir, port := filepath.Join(t.TempDir(), "devnet"), freePorts(1)
	p := newProcess(t, home.Home(dir), port)
	p.args = []any{"devnet", "--dir", dir, "--rpc", fmt.Sprint("127.0.0.1:", port)}
	p.start("--epoch-time", "5s")
	p.awaitLog("The network is making blocks")

	r := dbscpJSON[map[string]any](t, "replay", trace, "--rpc", p.url)
	if r["transfers"] != 11_672.0 || r["mismatches"] != 0.0 || r["cross_shard"] == 0.0 {
		t.Fatalf("replay reports %v", r)
	}
	before, funder := p.now(), p.balance(preset.DevAddress(0))
	t.Logf("%.0f transfers a second, ending in epoch %d", r["transfers_per_second"], before.Epoch)
	p.stop(syscall.SIGINT)

	p.start()
	p.awaitHeight(before.Height + 3)
	if got := ask[struct{ Hash common.Hash }](p, "eth_getBlockByNumber", hexutil.Uint64(before.Height), false).Hash; got != before.Hash {
		t.Errorf("block %d was %v, and is %v after the resumption", before.Height, before.Hash, got)
	}
	if got := p.balance(preset.DevAddress(0)); got.Cmp(funder) != 0 {
		t.Errorf("a balance was %v, and is %v after the resumption", funder, got)
	}
	p.stop(syscall.SIGTERM)
	p.home = home.Home(filepath.Join(dir, "node0"))
	checkWhole(p)
}
