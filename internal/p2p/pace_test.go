package p2p

import (
	"io"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
)

// narrows forwards one TCP connection to a node, and counts and may slow the bytes that go towards it.
type narrows struct {
	rate, passed atomic.Int64 // a rate of zero is no limit
}

func (n *narrows) lay(t *testing.T, to netip.AddrPort) netip.AddrPort {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		near, err := listener.Accept()
		if _ = listener.Close(); err != nil {
			return
		}
		defer func() { _ = near.Close() }()
		far, err := net.Dial("tcp", to.String())
		if err != nil {
			return
		}
		defer func() { _ = far.Close() }()
		go func() { _, _ = io.Copy(near, far) }()
		for buffer := make([]byte, 8<<10); err == nil; {
			var size int
			size, err = near.Read(buffer)
			if rate := n.rate.Load(); rate > 0 {
				time.Sleep(time.Duration(int64(size) * int64(time.Second) / rate))
			}
			n.passed.Add(int64(size))
			_, _ = far.Write(buffer[:size])
		}
	}()
	return netip.MustParseAddrPort(listener.Addr().String())
}

// slowedPair returns two nodes whose link was fast for long enough to open yamux's windows, and is now slow.
func slowedPair(t *testing.T, receiverAcks bool) (from, to *node, path *narrows) {
	to, path = start(t, config(), hidden), new(narrows)
	if !receiverAcks {
		to.libp2p.RemoveStreamHandler(to.protocol(paceProtocol))
	}
	from = start(t, config(Address(to.self, path.lay(t, to.bound))), hidden)
	linked(t, from, to)
	for _, lane := range []link.Lane{link.Data, link.Consensus} {
		from.Send(to.self, lane, make([]byte, lane.MaxBytes()/2))
		to.next(t)
	}
	time.Sleep(2 * burstGap)
	path.rate.Store(160 << 10)
	return from, to, path
}

func TestAVoteWaitsForLittleOfABodyOnASlowLink(t *testing.T) {
	t.Parallel()
	from, to, path := slowedPair(t, true)
	began := path.passed.Load()
	from.Send(to.self, link.Data, make([]byte, 2<<20))
	eventually(t, "the body is on its way", func() bool { return path.passed.Load() > began+leastMarked })
	for range 2 {
		before := path.passed.Load()
		from.Send(to.self, link.Consensus, []byte("vote"))
		if p := to.next(t); p.Lane != link.Consensus || path.passed.Load()-before > 2*firstWindow {
			t.Fatalf("a message of lane %d came after %d bytes", p.Lane, path.passed.Load()-before)
		}
	}
	path.rate.Store(0)
	if p := to.next(t); len(p.Data) != 2<<20 {
		t.Errorf("got %d bytes", len(p.Data))
	}
}

func TestAPeerThatDoesNotAcknowledgeIsSentToUnpacedAndAKeepaliveBehindABodyClosesNothing(t *testing.T) {
	t.Parallel()
	from, to, path := slowedPair(t, false)
	size := int(path.rate.Load()) * int((maxSilence+keepaliveInterval)/time.Second)
	from.Send(to.self, link.Data, make([]byte, size))
	if p := to.next(t); len(p.Data) != size || !to.roster.isLive(from.self) {
		t.Errorf("got %d bytes, and the peers are %v", len(p.Data), to.Peers())
	}
}

func TestTheWindowFillsAnyLinkAndKeepsItsQueueShort(t *testing.T) {
	for _, c := range []struct {
		rate       int // bytes each second
		out, back  time.Duration
		clockAhead time.Duration
	}{
		{160 << 10, 50 * time.Millisecond, 50 * time.Millisecond, time.Hour},
		{1 << 20, time.Millisecond, time.Millisecond, -time.Hour},
		{10 << 20, 150 * time.Millisecond, 150 * time.Millisecond, 0},
		{10 << 20, 5 * time.Millisecond, 400 * time.Millisecond, 0}, // the other direction is full
	} {
		const step, settled, end = time.Millisecond, 5 * time.Second, 30 * time.Second
		var (
			w             = newWindow()
			acks          []ack
			free, longest time.Duration // when the link's queue will be empty, and how long it has been
			sent          int
		)
		mark := func(now time.Duration) {
			w.mark(now)
			arrives := max(free, now) + c.out
			acks = append(acks, ack{arrives + c.clockAhead, arrives + c.back})
		}
		mark(step)
		for now := step; now < end; now += step {
			for ; len(acks) > 0 && acks[0].back <= now; acks = acks[1:] {
				w.acked(acks[0])
			}
			for w.room() >= leastMarked {
				size := w.take(maxWindow, now)
				free = max(free, now) + time.Duration(size)*time.Second/time.Duration(c.rate)
				if mark(now); now > settled {
					sent, longest = sent+size, max(longest, free-now)
				}
			}
		}
		if use := float64(sent) / float64(c.rate) / (end - settled).Seconds(); use < 0.9 || longest > 2*link.LaneWait {
			t.Errorf("%+v: %.0f%% of the link is used, and its queue grows to %v", c, 100*use, longest)
		}
	}
}
