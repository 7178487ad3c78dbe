package daemon

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dbscp/dbscp/epoch"
)

// historyPatience is how long a repair waits for more history, which its peers may not have.
const historyPatience = 30 * time.Second

// Repaired is the outcome of [Repair].
type Repaired struct {
	Height epoch.Height `json:"height"`
	// Whole is set if the node has all its history. If not, it goes on fetching that when it next runs.
	Whole bool `json:"whole"`
	// Aside is where the old database now is, or empty if there was none.
	Aside string `json:"aside"`
}

// Repair sets a home's database aside, and runs its node until it has rebuilt one from its peers.
// The keys, the signing record and the held data stay as they are.
func Repair(ctx context.Context, config Config) (*Repaired, error) {
	h := config.Home
	if len(config.Settings.Peers) == 0 && !h.RemembersPeers() {
		return nil, fmt.Errorf("%s knows no peer to rebuild from: name one with --peers", h)
	}
	r := new(Repaired)
	d, err := start(config, func() (err error) {
		if r.Aside, err = h.SetChainsAside(); r.Aside != "" {
			config.Log.Info("set the old database aside", "folder", r.Aside)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	d.awaitRebuilt(ctx, r)
	if err := d.Close(); err != nil {
		return nil, err
	}
	if r.Height == 0 {
		return nil, errors.New("interrupted: dbscp node carries on from where the repair has got to")
	}
	return r, nil
}

// awaitRebuilt leaves the outcome alone if the context ends or the node halts first.
func (d *Daemon) awaitRebuilt(ctx context.Context, r *Repaired) {
	var left uint64
	advanced := time.Now()
	for ticks := time.Tick(watchEvery); ; {
		select {
		case <-ctx.Done():
			return
		case <-d.done:
			return
		case <-ticks:
		}
		v := d.look(ctx)
		caughtUp := v.condition(time.Now()) == inStep
		if !caughtUp || v.historyLeft() != left {
			left, advanced = v.historyLeft(), time.Now()
		}
		if caughtUp && (left == 0 || time.Since(advanced) > historyPatience) {
			r.Height, r.Whole = v.state.Head.Height, left == 0
			return
		}
	}
}
