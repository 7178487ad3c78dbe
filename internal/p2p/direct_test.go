package p2p

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"strconv"
	"sync"
	"testing"

	"github.com/dbscp/dbscp/internal/base/link"
)

func TestMessagesOfEverySizeArriveInOrder(t *testing.T) {
	onEachTransport(t, func(t *testing.T, a, b *node) {
		sizes := []int{0, 1, coalesceBytes, coalesceBytes + 1, 7, link.Data.MaxBytes(), 300, smallFrame + 1}
		a.Send(b.self, link.Data, make([]byte, link.Data.MaxBytes()+1))
		for i, size := range sizes {
			a.Send(b.self, link.Data, bytes.Repeat([]byte{byte(i)}, size))
		}
		for i, size := range sizes {
			p := b.next(t)
			if p.From != a.self || p.Origin != a.self || p.Lane != link.Data || p.Gossip || !bytes.Equal(p.Data, bytes.Repeat([]byte{byte(i)}, size)) {
				t.Fatalf("message %d: got %d bytes from %v on lane %d", i, len(p.Data), p.From, p.Lane)
			}
		}
	})
}

func TestABlockedLaneHoldsUpNoOtherAndItsQueueIsBounded(t *testing.T) {
	onEachTransport(t, func(t *testing.T, a, b *node) {
		a.Send(b.self, link.Transactions, []byte("block"))
		b.next(t)
		bulk := make([]byte, link.Transactions.MaxBytes())
		for range 1000 {
			a.Send(b.self, link.Transactions, bulk)
		}
		a.outboxes.mu.Lock()
		queued := a.outboxes.open[route{b.self, link.Transactions}].bytes
		a.outboxes.mu.Unlock()
		if queued > queuedFullFrames*len(bulk) {
			t.Errorf("%d bytes are queued", queued)
		}
		if lost := a.Dropped()["queue_full"]; lost == 0 {
			t.Error("no message is counted as lost")
		}
		for _, lane := range []link.Lane{link.Consensus, link.Data} {
			a.Send(b.self, lane, []byte("through"))
			if p := b.next(t); p.Lane != lane {
				t.Errorf("got lane %d, want %d", p.Lane, lane)
			}
		}
	})
}

func TestAnOversizeFrameEndsItsStreamAndCountsAgainstThePeer(t *testing.T) {
	t.Parallel()
	a, b := pair(t, "tcp")
	s, err := a.newStream(t.Context(), b.self, laneProtocol(link.Consensus))
	must(t, err)
	_, err = s.Write(binary.BigEndian.AppendUint32(nil, uint32(link.Consensus.MaxBytes()+1)))
	must(t, err)
	if _, err := s.Read(make([]byte, 1)); err == nil {
		t.Fatal("the stream stayed open")
	}
	n := b.neighbours.get(a.self)
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.score != 1 || len(b.packets) != 0 {
		t.Errorf("score %v, %d packets", n.score, len(b.packets))
	}
}

func FuzzFramesReadBackAsWrittenAndWithinTheLimit(f *testing.F) {
	f.Add([]byte{0, 0, 0, 2, 'h', 'i', 0, 0, 0, 0})
	f.Add([]byte{0xff, 0xff, 0xff, 0xff})
	f.Add([]byte{0, 0, 0, 9, 1})
	f.Fuzz(func(t *testing.T, data []byte) {
		const limit = 64
		var messages [][]byte
		for r := bytes.NewReader(data); ; {
			message, err := readFrame(r, limit)
			if err != nil {
				break
			}
			if messages = append(messages, message); len(message) > limit {
				t.Fatalf("read %d bytes", len(message))
			}
		}
		var again bytes.Buffer
		if err := writeFrames(&again, messages...); err != nil || !bytes.HasPrefix(data, again.Bytes()) {
			t.Fatalf("wrote %x, %v", again.Bytes(), err)
		}
	})
}

func TestParallelQueriesEachGetTheirOwnAnswer(t *testing.T) {
	onEachTransport(t, func(t *testing.T, a, b *node) {
		var asks sync.WaitGroup
		for i := range 2 * maxAsks {
			asks.Go(func() {
				query := []byte(strconv.Itoa(i))
				if answer, err := b.Ask(t.Context(), a.self, query); err != nil || !bytes.Equal(answer, append(b.self[:], query...)) {
					t.Errorf("query %d: got %q, %v", i, answer, err)
				}
			})
		}
		asks.Wait()
		if answer, err := b.Ask(t.Context(), a.self, []byte("largest")); err != nil || len(answer) != maxAnswerBytes {
			t.Errorf("got %d bytes, %v", len(answer), err)
		}
		if _, err := b.Ask(t.Context(), a.self, make([]byte, maxQueryBytes+1)); !errors.Is(err, errOversize) {
			t.Errorf("oversize query: %v", err)
		}
	})
}

func TestGivingUpAQueryCancelsItsAnswer(t *testing.T) {
	onEachTransport(t, func(t *testing.T, a, b *node) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		result := make(chan error)
		go func() {
			_, err := b.Ask(ctx, a.self, []byte("block"))
			result <- err
		}()
		a.next(t)
		cancel()
		if err := <-result; !errors.Is(err, context.Canceled) || string(a.next(t).Data) != "given up" {
			t.Errorf("got %v", err)
		}
	})
}

func TestAskingAPeerThatIsGoneOrUnknownFails(t *testing.T) {
	t.Parallel()
	a, b := pair(t, "tcp")
	must(t, a.Close())
	eventually(t, "the peer is gone", func() bool { return len(b.Peers()) == 0 })
	for _, peer := range []link.Peer{a.self, {1}} {
		if _, err := b.Ask(t.Context(), peer, nil); !errors.Is(err, errUnreachable) {
			t.Errorf("got %v", err)
		}
	}
}

// BenchmarkDelivery times one message at a time, so on one core it shows a transport's CPU cost.
func BenchmarkDelivery(b *testing.B) {
	for _, transport := range []string{"tcp", "quic"} {
		from, to := pair(b, transport)
		small, large := make([]byte, 300), make([]byte, 256<<10)
		for name, exchange := range map[string]func(){
			"300B":   func() { from.Send(to.self, link.Data, small); <-to.packets },
			"256KiB": func() { from.Send(to.self, link.Data, large); <-to.packets },
			"gossip": func() { from.Gossip(0, small); <-to.packets },
			"ask":    func() { _, _ = from.Ask(b.Context(), to.self, small) },
		} {
			b.Run(transport+"/"+name, func(b *testing.B) {
				for b.Loop() {
					exchange()
				}
			})
		}
	}
}
