package checks

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"log/slog"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

// patience is how long, on the scene's own clock, a test waits for the engine to do something.
const patience epoch.Span = 5000

// scene is one engine and the world around it: its loop, its network, and a chaintest.Network, which
// plays every other validator and whose Now is the engine's clock.
type scene struct {
	*chaintest.Network
	t      *testing.T
	config engine.Config
	node   *engine.Engine

	elapsed epoch.Span // which, unlike the clock, is never set
	events  []event
	holding bool     // jobs wait in held
	held    []func() // each with its event

	sent    []sent
	blamed  []link.Peer
	failure error // why the engine blamed, halted, or logged an error
	halted  bool
	logged  bool // an error

	suspect link.Peer    // the author of the message under test
	verdict link.Verdict // on that message
}

type event struct {
	at  epoch.Span
	run func()
}

type sent struct {
	to      link.Peer // or zero, for gossip
	message wire.Message
}

// newScene returns a scene whose engine has an empty disk, no stake, and has not started.
func newScene(t *testing.T, n *chaintest.Network) *scene {
	s := &scene{Network: n.Fork(), t: t}
	s.config = engine.Config{
		Genesis: n.Genesis, Scheme: sig.Real, Key: chaintest.Node(validators), Random: rand.NewChaCha8([32]byte{}),
		Runtime: loop{s}, Network: network{s}, Disk: memory.New().Disk(), Log: slog.New(errorLog{s}),
	}
	return s
}

// start starts an engine on the scene's disk, in place of any other, and reports whether it runs.
func (s *scene) start() bool {
	s.events, s.sent = nil, nil
	node, err := engine.New(s.config)
	if err != nil {
		loop{s}.Halt(err)
		return false
	}
	s.node = node
	node.Start()
	s.settle()
	return !s.halted
}

// settle runs all that is due.
func (s *scene) settle() {
	for len(s.events) > 0 && s.events[0].at <= s.elapsed {
		next := s.events[0]
		s.events = s.events[1:]
		next.run()
	}
}

// await lets time pass until a condition holds, and reports whether it did so in time.
func (s *scene) await(condition func() bool) bool {
	for end := s.elapsed + patience; !condition(); s.settle() {
		if len(s.events) == 0 || s.events[0].at > end {
			return false
		}
		s.Now, s.elapsed = s.Now.Add(s.events[0].at-s.elapsed), s.events[0].at
	}
	return true
}

// delay holds back the jobs that something causes, until the function that it returns is called.
func (s *scene) delay(cause func()) (resume func()) {
	s.holding = true
	cause()
	s.holding = false
	return func() {
		for _, job := range s.held {
			job()
		}
		s.settle()
	}
}

func (s *scene) peer(m cert.Member) link.Peer { return s.State.Current.Table[m].Peer }

// receive hands the engine a message, as gossip if it is of a kind that usually is.
func (s *scene) receive(from link.Peer, m wire.Message) link.Verdict {
	p := link.Packet{From: from, Origin: from}
	p.Data, p.Lane = wire.Encode(m)
	switch m := m.(type) {
	case *wire.Status, *wire.Ask, *wire.PhaseVote, *wire.Approvals, *wire.Get, *wire.Lacks, *wire.GetKeys:
	case *wire.Keys:
		p.Gossip = len(m.Reveals) == 1
	default:
		p.Gossip = p.Lane == link.Consensus
	}
	if _, err := wire.Decode(&p); err != nil {
		s.t.Fatalf("the %T is not well formed: %v", m, err)
	}
	return s.node.Receive(p)
}

// tell delivers an honest message.
func (s *scene) tell(from link.Peer, m wire.Message) link.Verdict {
	defer s.settle()
	return s.receive(from, m)
}

// deliver delivers the message under test.
func (s *scene) deliver(from link.Peer, m wire.Message) {
	s.suspect = cmp.Or(s.suspect, from) // a forgery may have chosen another author
	s.verdict = s.tell(s.suspect, m)
}

// said returns the first message of a type that the engine has sent and that passes a test, or nil.
func said[M any](s *scene, test func(*M) bool) (to link.Peer, _ *M) {
	for _, out := range s.sent {
		if m, ok := out.message.(*M); ok && (test == nil || test(m)) {
			return out.to, m
		}
	}
	return to, nil
}

// says waits for such a message, and reports whether it comes.
func says[M any](s *scene, test func(*M) bool) bool {
	return s.await(func() bool {
		_, m := said(s, test)
		return m != nil
	})
}

// asks waits for the engine to ask for an item of a kind, and takes the request.
func (s *scene) asks(kind wire.Kind) (of link.Peer, item wire.Item, asked bool) {
	ofKind := func(m *wire.Get) bool { return m.Kind == kind }
	if !says(s, ofKind) {
		return of, item, false
	}
	of, get := said(s, ofKind)
	s.sent = slices.DeleteFunc(s.sent, func(out sent) bool { return out.message == wire.Message(get) })
	return of, get.Item, true
}

// asked is asks for a request that must come.
func (s *scene) asked(kind wire.Kind) (link.Peer, wire.Item) {
	s.t.Helper()
	of, item, asked := s.asks(kind)
	if !asked {
		s.t.Fatalf("the engine asks for no item of kind %d (%v)", kind, s.failure)
	}
	return of, item
}

// serves reports whether the engine answers a request with an M.
func serves[M any](s *scene, item wire.Item) bool {
	s.sent = nil
	s.tell(s.peer(other), &wire.Get{Item: item})
	_, m := said[M](s, nil)
	return m != nil
}

// loop is the engine's [engine.Runtime].
type loop struct{ *scene }

func (l loop) Now() time.Time { return l.Network.Now.Clock() }

func (l loop) After(d time.Duration, run func()) {
	at := l.elapsed + epoch.SpanOf(max(d, 0)+time.Millisecond-1)
	i, _ := slices.BinarySearchFunc(l.events, at+1, func(e event, at epoch.Span) int { return cmp.Compare(e.at, at) })
	l.events = slices.Insert(l.events, i, event{at, run})
}

func (l loop) Work(job, then func()) {
	if both := func() { job(); then() }; l.holding {
		l.held = append(l.held, both)
	} else {
		l.After(0, both)
	}
}

func (l loop) Bulk(job, then func()) { l.Work(job, then) }

func (l loop) Halt(cause error) { l.halted, l.failure = true, errors.Join(l.failure, cause) }

// network is the engine's [link.Network]. It keeps what is sent, and answers requests for key proofs.
type network struct{ *scene }

func (n network) Send(to link.Peer, lane link.Lane, data []byte) {
	m, err := wire.Decode(&link.Packet{Lane: lane, Data: data})
	if err != nil {
		n.t.Fatalf("the engine sends what cannot be decoded: %v", err)
	}
	n.sent = append(n.sent, sent{to, m})
	if get, ok := m.(*wire.GetKeys); ok {
		data, lane := wire.Encode(&wire.Keys{Epoch: get.Epoch, Reveals: n.reveals(get.Epoch)})
		loop(n).After(0, func() { n.node.Receive(link.Packet{From: to, Origin: to, Lane: lane, Data: data}) })
	}
}

func (n network) Gossip(_ link.Topic, data []byte) { n.Send(link.Peer{}, link.Consensus, data) }

func (n network) Peers() []link.Peer {
	own := link.Peer(n.config.Key.Public().(ed25519.PublicKey))
	peers := slices.DeleteFunc(n.State.Current.Table.Peers(), func(p link.Peer) bool { return p == own })
	return slices.SortedFunc(slices.Values(peers), func(a, b link.Peer) int { return bytes.Compare(a[:], b[:]) })
}

func (network) Prefer([]link.Peer) {}

func (n network) Penalise(peer link.Peer, cause error) {
	n.blamed, n.failure = append(n.blamed, peer), errors.Join(n.failure, cause)
}

// errorLog notes the errors that the engine logs.
type errorLog struct{ *scene }

func (errorLog) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelError }
func (l errorLog) WithAttrs([]slog.Attr) slog.Handler             { return l }
func (l errorLog) WithGroup(string) slog.Handler                  { return l }

func (l errorLog) Handle(_ context.Context, r slog.Record) error {
	l.logged, l.failure = true, errors.Join(l.failure, errors.New(r.Message))
	return nil
}
