//go:build linux

package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/config/home"
)

// From protocol 2 a home also has pieces of every shard, and is drawn for some. The simulator's audit checks that it has no more.
func TestAKilledNodeCatchesUpUnaidedAndOnProtocol1NoHomeKeepsAnotherShardsTransactions(t *testing.T) {
	begin(t)
	n := startNetwork(t, "--min-storers", 2, "--protocol", 1)
	l := startLoad(n)
	l.awaitReceipts()
	n.nodes[3].kill()
	n.nodes[0].passEpochs(3) // two whole ones
	l.awaitReceipts()
	l.resumes("a restart two epochs behind", func() { n.nodes[3].start() })
	l.settle()

	stores := map[*process][]int{}
	for _, p := range n.nodes {
		stores[p] = p.now().Stores
		await(t, fmt.Sprint(p, " to drop what it held for others"), func() bool {
			_, foreign := l.foundIn(p.home.Path(home.HeldDir), stores[p])
			return foreign == 0
		})
	}
	if !slices.ContainsFunc(n.nodes, func(p *process) bool { return len(stores[p]) < n.genesis.Params.Shards.Creation() }) {
		t.Fatalf("every node stores every shard: %v", stores)
	}
	n.stopAndVerify()
	found := 0
	for _, p := range n.nodes {
		own, foreign := l.foundIn(string(p.home), stores[p])
		if found += own; foreign > 0 {
			t.Errorf("%v stores shards %v, and its home has %d transactions of others", p, stores[p], foreign)
		}
	}
	if found < len(l.payments) {
		t.Errorf("the search finds only %d copies of %d transactions, so it shows nothing", found, len(l.payments))
	}
}

// foundIn counts the transactions whose bytes are in a folder's files, of these shards and of others.
// It looks for their signatures, which no compression changes.
func (l *load) foundIn(dir string, shards []int) (own, foreign int) {
	var all []byte
	must(l.n.t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var data []byte
			data, err = os.ReadFile(path)
			all = append(all, data...)
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil // a running node has deleted it
		}
		return err
	}))
	for _, pay := range l.payments {
		switch _, r, s := pay.tx.RawSignatureValues(); {
		case !bytes.Contains(all, r.Bytes()) && !bytes.Contains(all, s.Bytes()):
		case slices.Contains(shards, int(l.n.genesis.Params.Shards.Of(pay.from))):
			own++
		default:
			foreign++
		}
	}
	return own, foreign
}

func TestKillsAtRandomMomentsLoseNothing(t *testing.T) {
	begin(t)
	const rounds = 3
	random, n := seeded(t), startNetwork(t)
	l := startLoad(n)
	for range rounds {
		victim := n.nodes[random.IntN(validators)]
		randomMoment(random, time.Second)
		victim.kill()
		randomMoment(random, time.Second)
		l.resumes("the restart of one killed node", func() { victim.start() })

		randomMoment(random, time.Second)
		killAll(n.nodes...)
		l.resumes("the restart of all four, killed at once", func() {
			for _, p := range n.nodes {
				p.start()
			}
		})
	}
	l.settle()
	n.stopAndVerify()
}
