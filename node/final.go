package node

import (
	"context"
	"errors"
	"fmt"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
)

// Final waits until the node has the beacon block at a height, and returns it for [hashchain.State.Follow].
// A node that joined by leaps gives an error for an old block until it has filled in its history.
func (n *Node) Final(ctx context.Context, height epoch.Height) (*hashchain.Final, error) {
	if height == 0 {
		return nil, errors.New("block 0 comes from the genesis file: ask for blocks from 1")
	}
	v, err := n.daemon.Query.ViewAbove(ctx, height-1)
	if err != nil {
		return nil, err
	}
	b, err := v.Block(height)
	if err != nil {
		return nil, err
	}
	parent, err := v.Header(height - 1)
	if err != nil {
		return nil, err
	}
	decision, err := v.Store.Decision(height)
	if err != nil {
		return nil, err
	}
	if decision == nil {
		return nil, fmt.Errorf("the stored chain is damaged: block %d does not carry its parent's decision", height+1)
	}
	f, all := &hashchain.Final{Block: *b, Decision: *decision}, func(cert.Member) bool { return true }
	if f.Keys, err = v.Store.Reveals(b.Epoch, all); err != nil {
		return nil, err
	}
	if parent.Epoch != b.Epoch {
		if f.ParentKeys, err = v.Store.Reveals(parent.Epoch, all); err != nil {
			return nil, err
		}
	}
	return f, nil
}
