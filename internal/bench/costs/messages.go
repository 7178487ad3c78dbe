package costs

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/p2p"
	"github.com/dbscp/dbscp/shard"
)

const (
	smallBytes, largeBytes = 300, 1_000_000
	smallCalls, largeCalls = 500, 20
	maxMessageWait         = time.Minute
)

// inbox is a host's handler, which only counts arrivals.
type inbox chan struct{}

func (in inbox) Receive(ctx context.Context, _ link.Packet) link.Verdict {
	select {
	case in <- struct{}{}:
	case <-ctx.Done():
	}
	return link.Keep
}

func (inbox) Answer(context.Context, link.Peer, []byte) []byte { return nil }

// measureMessages sends messages between two real hosts on loopback, one at a time.
func (c *Costs) measureMessages(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, maxMessageWait)
	defer cancel()
	arrived := make(inbox)
	var hosts [2]*p2p.Host
	var peers []string
	for i := range hosts {
		_, key, _ := ed25519.GenerateKey(nil) // the system's source never fails
		hosts[i], err = p2p.Open(p2p.Config{
			Key: key, Shards: int(shard.MinCount), Listen: netip.MustParseAddrPort("127.0.0.1:0"), Peers: peers, Log: slog.New(slog.DiscardHandler),
		})
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, hosts[i].Close()) }()
		if err := hosts[i].Start(arrived); err != nil {
			return err
		}
		peers = append(peers, hosts[i].Addr())
	}
	for ; len(hosts[1].Peers()) == 0; time.Sleep(10 * time.Millisecond) {
		if ctx.Err() != nil {
			return fmt.Errorf("connecting on loopback: %w", ctx.Err())
		}
	}
	send := func(lane link.Lane, bytes int) func() error {
		to, data := hosts[1].Peers()[0], make([]byte, bytes)
		return func() error {
			hosts[1].Send(to, lane, data)
			select {
			case <-arrived:
				return nil
			case <-ctx.Done():
				return fmt.Errorf("sending on loopback: %w", ctx.Err())
			}
		}
	}
	const ends = 2
	small, large := send(link.Consensus, smallBytes), send(link.Data, largeBytes)
	s := startStopwatch()
	s.err = errors.Join(small(), large()) // these open the streams
	c.Message = s.each(ends, smallCalls, small)
	c.Kilobyte = s.each(ends*largeBytes/1000, largeCalls, large)
	return s.stop()
}
