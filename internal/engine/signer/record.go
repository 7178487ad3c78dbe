package signer

import (
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/storage/disk"
)

// recordFormat is the version of the signing record's encoding.
const recordFormat = 1

type savedRecord struct {
	Format  uint64
	Genesis common.Hash
	Record  *caravel.Record
}

func (sg *Signer) loadRecord() error {
	data, err := sg.recordSlot.Load()
	if errors.Is(err, disk.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	saved, err := codec.DecodeStored[savedRecord]("the signing record", recordFormat, data)
	switch {
	case err != nil:
		return err
	case saved.Genesis != sg.head.Chain().Genesis:
		return fmt.Errorf("the signing record belongs to another genesis, %v, while genesis.json is %v", saved.Genesis, sg.head.Chain().Genesis)
	}
	sg.record = saved.Record
	return nil
}

// KeepsRecord reports whether the node may take part in the current height at all.
func (sg *Signer) KeepsRecord() bool {
	return sg.Votes() && (sg.record == nil || sg.record.Height <= sg.head.State().Head.Height+1)
}

// Resume returns the record if it is of the next height, or nil. Its ballots are then known to be the node's own.
func (sg *Signer) Resume() *caravel.Record {
	r := sg.record
	if r == nil || r.Height != sg.head.State().Head.Height+1 {
		return nil
	}
	for _, b := range r.Ballots {
		sg.guard.cast[b] = true
	}
	sg.guard.since = r.Index - 1
	return r
}

// Save syncs the record, if the node takes part in this height.
func (sg *Signer) Save(r *caravel.Record) {
	if !sg.KeepsRecord() {
		return
	}
	sg.record = r
	for _, b := range r.Ballots {
		sg.guard.cast[b] = true
	}
	// A quorum that is sent again after a restart needs its signers' key proofs, who may not be back.
	if len(r.Quorums) > 0 && !sg.head.SaveKeys() {
		return
	}
	sg.host.Write("the signing record", func() error {
		return sg.recordSlot.Save(codec.Encode(&savedRecord{recordFormat, sg.head.Chain().Genesis, r}))
	})
}
