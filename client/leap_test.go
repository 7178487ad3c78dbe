//go:build unix

package client_test

import (
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rlp"
	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/client"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/keyevolve"
)

// longChain serves only the closing block of each epoch, signed with real keys.
type longChain struct {
	genesis *hashchain.Genesis
	leaps   []rlp.RawValue
	head    proof.Decided
}

func (c *longChain) GetLeaps(from, count int) hexutil.Bytes {
	return codec.Encode(c.leaps[from:min(from+count, len(c.leaps))])
}

func (c *longChain) GetDecided(string) hexutil.Bytes { return codec.Encode(&c.head) }

// newLongChain returns a chain whose head is so many leaps from genesis.
func newLongChain(t testing.TB, epochs, validators, signers int) *longChain {
	g := chaintest.On(2, chaintest.Genesis(validators, shards))
	secrets := map[keyevolve.Root]*keyevolve.Secret{}
	for i := range g.Validators {
		secret := keyevolve.Generate(sig.Real, [32]byte{byte(i)}, 0, uint64(epochs+1))
		g.Validators[i].Keys, secrets[secret.Root()] = secret.Root(), secret
	}
	chain := hashchain.NewChain(g, sig.Real)
	table := chain.Start(g).Current.Table
	c := &longChain{genesis: g}
	for e := range epoch.Number(epochs + 1) {
		next := &epoch.Epoch{Number: e + 1, Table: table}
		h := hashchain.Header{Height: epoch.Height(e + 1), Epoch: e, Time: g.Time.Add(epoch.Span(e+1) * chain.EpochTime), Opens: new(next.Hash())}
		statement := chain.BallotStatement(&hashchain.Ballot{Epoch: e, Height: h.Height, Index: 1, Step: hashchain.Precommit, Block: h.Hash()})
		votes, keys := make([]cert.Vote, signers), make([]*cert.Reveal, signers)
		var signing errgroup.Group
		for m := range cert.Member(signers) {
			signing.Go(func() error {
				secret := secrets[table[m].Keys]
				secret.Advance(e)
				signer, proof, err := secret.Keys(e)
				if err == nil {
					votes[m], keys[m] = cert.Vote{Member: m, Signature: signer.Sign(statement)}, &cert.Reveal{Member: m, Proof: *proof}
				}
				return err
			})
		}
		if err := signing.Wait(); err != nil {
			t.Fatal(err)
		}
		certificate, err := cert.Aggregate(sig.Real, validators, votes)
		if err != nil {
			t.Fatal(err)
		}
		c.head = proof.Decided{Header: h, Decision: hashchain.Decision{Index: 1, Certificate: *certificate}, Keys: keys}
		c.leaps = append(c.leaps, codec.Encode(&proof.Leap{Closing: c.head, Opens: next}))
	}
	return c
}

func (c *longChain) sync(t testing.TB) {
	url, stop := serve(c)
	defer stop()
	light, err := client.Dial(t.Context(), url, client.Config{Genesis: genesisfile.Encode(c.genesis), Now: c.head.Header.Time.Clock})
	if err != nil {
		t.Fatal(err)
	}
	defer light.Close()
	if head, err := light.Sync(t.Context()); err != nil || head.Hash != c.head.Header.Hash() {
		t.Fatalf("the head is %v, %v", head, err)
	}
}

func TestItLeapsMoreEpochsThanOneAnswerHolds(t *testing.T) { newLongChain(t, 70, 1, 1).sync(t) }

// The figures include the server, which runs in the same process.
func BenchmarkLeap1000EpochsOf16Validators(b *testing.B) {
	for _, decision := range []struct {
		name    string
		signers int
	}{{"quorum", 11}, {"all", 16}} {
		b.Run(decision.name, func(b *testing.B) {
			chain := newLongChain(b, 1000, 16, decision.signers)
			debug.FreeOSMemory()
			before, peak := cpuTime(b), watchMemory()
			for b.Loop() {
				chain.sync(b)
			}
			b.ReportMetric((cpuTime(b)-before).Seconds()/float64(b.N), "cpu-s/op")
			b.ReportMetric(float64(peak())/1e6, "peak-MB")
		})
	}
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// watchMemory samples what the runtime holds of the system's memory, until asked for the most.
func watchMemory() (peak func() uint64) {
	stop, most := make(chan struct{}), make(chan uint64)
	go func() {
		var held []uint64
		samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
		for tick := time.Tick(10 * time.Millisecond); ; {
			metrics.Read(samples)
			held = append(held, samples[0].Value.Uint64()-samples[1].Value.Uint64())
			select {
			case <-tick:
			case <-stop:
				most <- slices.Max(held)
				return
			}
		}
	}()
	return func() uint64 {
		close(stop)
		return <-most
	}
}
