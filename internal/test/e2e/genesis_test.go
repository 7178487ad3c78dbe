//go:build linux

package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
)

func TestDescriptorsStartANetwork(t *testing.T) {
	begin(t)
	n := &network{t: t, dir: t.TempDir()}
	assemble := []any{"genesis", "assemble", "--out", n.genesisPath(), "--chain-id", 4242, "--epoch-time", "20s", "--fund", preset.DevAddress(9).Hex() + "=500"}
	for i := range validators {
		h, port := home.Home(filepath.Join(t.TempDir(), fmt.Sprint("operator", i))), freePorts(2)
		published := filepath.Join(n.dir, fmt.Sprint(i, ".json"))
		text := dbscp(t, "genesis", "describe", "--home", h, "--operator", preset.DevAddress(i), "--stake", 5000, "--address", fmt.Sprint("127.0.0.1:", port))
		must(t, os.WriteFile(published, []byte(text), 0o644))
		assemble, n.nodes = append(assemble, published), append(n.nodes, newProcess(t, h, port+1))
	}
	join := dbscpJSON[struct{ Join string }](t, assemble...).Join
	for _, p := range n.nodes {
		var args []any
		for _, word := range strings.Fields(join)[1:] {
			args = append(args, strings.Replace(word, "HOME", string(p.home), 1))
		}
		dbscp(t, args...)
	}
	n.start()
	dbscp(t, "send", "--dev-account", 9, "--to", receiver(0), "--amount", 7, "--rpc", n.nodes[0].url)
	n.awaitNewBlock()
	for _, p := range n.nodes {
		p.awaitHealth(http.StatusOK)
		if got := p.balance(receiver(0)); got.Cmp(coin.Coins(7).Big()) != 0 || !p.now().Votes {
			t.Errorf("%v gives a balance of %v, and the status %+v", p, got, p.now())
		}
	}
	if noisy := n.count("level=ERROR"); noisy > 0 {
		t.Errorf("%d nodes logged errors", noisy)
	}
	n.stopAndVerify()
}
