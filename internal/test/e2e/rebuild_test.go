//go:build linux

package e2e

import (
	"bytes"
	"maps"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/dbscp/dbscp/shard"
)

func TestAShardComesBackWhenEveryStorerIsDestroyed(t *testing.T) {
	beginLong(t)
	n, fragile := initFragile(t)
	n.start()
	l := startLoadAt(n, n.nodes[2:], habits{})
	l.awaitReceipts()
	n.awaitSealed()

	// It has its lasting storer and a drawn one. At times it has the next or the last as well, and that is a third of the stake.
	var doomed []*process
	await(t, "a transfer while the shard has two storers", func() bool {
		l.awaitReceipts()
		doomed = n.storers(fragile[0])
		return len(doomed) <= 2
	})
	n.destroy(doomed...)
	began := time.Now()
	l.awaitEverySender()
	t.Logf("the shard had taken transfers again after %v", time.Since(began).Round(time.Second))
	l.checkAll()
}

// rot damages one of a running node's files of pieces and deletes another, and waits until both are as they were.
func (p *process) rot() {
	t, files := p.t, p.pieceFiles()
	t.Helper()
	paths := slices.Sorted(maps.Keys(files))
	rotten, deleted := paths[0], paths[len(paths)-1]
	damaged := bytes.Clone(files[rotten])
	damaged[len(damaged)/2] ^= 1
	must(t, os.WriteFile(rotten, damaged, 0o600))
	must(t, os.Remove(deleted))
	p.await("both files to be written anew", func() bool {
		now := p.pieceFiles()
		return now[deleted] != nil && now[rotten] != nil && !bytes.Equal(now[rotten], damaged)
	})
	p.awaitWholeArchive()
}

func TestShardsOutliveStorersThatCensorWithholdAndLie(t *testing.T) {
	beginLong(t)
	n, fragile := initFragile(t)
	var traitors [2]*traitor
	for i := range traitors {
		traitors[i] = n.nodes[i].betray(fragile[i])
	}
	n.nodes = n.nodes[len(traitors):]
	n.start()
	l := startLoad(n)
	l.awaitReceipts()
	n.awaitSealed()
	n.nodes[0].rot()

	for _, tr := range traitors {
		tr.do(censor)
	}
	l.awaitEverySender()

	// The two are also a quarter of the keepers. They still claim their shards, so nothing but a test of that shows them up.
	traitors[0].do(censor | withhold | forgePieces)
	traitors[1].do(censor | lie | forgePieces)
	l.awaitEverySender()
	l.finish()
	for _, id := range fragile {
		n.awaitIndexes(id)
	}
	l.checkAll()
	if traitors[0].forged.Load()+traitors[1].forged.Load() == 0 {
		t.Error("nobody asked the traitors for a piece")
	}
}

// awaitIndexes waits until a running node has a shard from genesis to its tip.
func (n *network) awaitIndexes(id shard.ID) {
	n.t.Helper()
	await(n.t, "a node with the shard's whole history", func() bool {
		return slices.ContainsFunc(n.running(), func(p *process) bool {
			return slices.ContainsFunc(p.now().Progress, func(s progress) bool {
				return s.Shard == uint64(id) && s.Tail == 0 && s.Height == s.Tip && s.Filled == 100
			})
		})
	})
}
