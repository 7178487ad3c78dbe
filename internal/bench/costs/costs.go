// Package costs measures what a node's operations cost on this machine, by running the real ones.
//
// All but the waits for the disk are in CPU time, which other programs hardly change.
package costs

import (
	"context"
	"errors"
	"os"
	"time"
)

// Costs are the times of single operations. In JSON they are nanoseconds.
type Costs struct {
	Sign        time.Duration `json:"bls_sign"`
	Verify      time.Duration `json:"bls_verify"`
	AddKey      time.Duration `json:"bls_add_key"`       // to the check of an aggregate
	AddSig      time.Duration `json:"bls_add_signature"` // to an aggregate
	AdmitKey    time.Duration `json:"bls_admit_key"`
	Prove       time.Duration `json:"vrf_prove"`
	VerifyProof time.Duration `json:"vrf_verify"`
	Output      time.Duration `json:"vrf_output"`

	// These are for each transfer of a full block, with its share of the relays.
	Recover   time.Duration `json:"transfer_recover"` // at the node that first takes it, with its offer and its file
	Admit     time.Duration `json:"transfer_admit"`   // at another storer: a batched check
	Pool      time.Duration `json:"transfer_pool"`    // into a storer's mempool
	Build     time.Duration `json:"transfer_build"`
	Witness   time.Duration `json:"transfer_witness"`   // the part of Build that makes the witness
	Serve     time.Duration `json:"transfer_serve"`     // encoding it for one voter
	Execute   time.Duration `json:"transfer_execute"`   // at a storer
	Witnessed time.Duration `json:"transfer_witnessed"` // at a voter: a batched check, and execution from a witness
	Hold      time.Duration `json:"transfer_hold"`
	Store     time.Duration `json:"transfer_store"`
	Settle    time.Duration `json:"transfer_settle"` // out of the mempool
	Credit    time.Duration `json:"transfer_credit"` // checking the bundles that come for the next block
	// Background is what all those leave to other goroutines: the collection of garbage, and Badger's tables.
	Background time.Duration `json:"transfer_background"`

	TransferBytes int `json:"transfer_bytes"` // with its hint
	RelayBytes    int `json:"relay_bytes"`
	WitnessBytes  int `json:"witness_bytes"`
	HeldBytes     int `json:"held_bytes"`
	StoredBytes   int `json:"stored_bytes"`

	SyncCPU      time.Duration `json:"sync_cpu"`
	SyncWait     time.Duration `json:"sync_wait"`
	MegabyteWait time.Duration `json:"sync_megabyte_wait"` // more, for each that is written

	// Each end of a connection pays these.
	Message  time.Duration `json:"message"`
	Kilobyte time.Duration `json:"kilobyte"`
	// Gossip is also signed by its author, and checked by each node that first gets it.
	GossipSign   time.Duration `json:"gossip_sign"`
	GossipVerify time.Duration `json:"gossip_verify"`
}

// Transmit returns what one end pays for a message.
func (c *Costs) Transmit(bytes int) time.Duration {
	return c.Message + c.Kilobyte*time.Duration(bytes)/1000
}

// Flush returns what some bytes add to the wait for a synced write.
func (c *Costs) Flush(bytes int) time.Duration {
	return c.MegabyteWait * time.Duration(bytes) / megabyte
}

// Measure takes some seconds, with blocks of so many transfers. Nothing else in the process may be running.
func Measure(ctx context.Context, blockTransfers int) (_ *Costs, err error) {
	dir, err := os.MkdirTemp("", "dbscp-costs-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	c := &Costs{}
	if err := c.measureSignatures(); err != nil {
		return nil, err
	}
	if err := c.measureSyncs(ctx, dir); err != nil {
		return nil, err
	}
	if err := c.measureTransfers(ctx, dir, blockTransfers); err != nil {
		return nil, err
	}
	return c, c.measureMessages(ctx)
}
