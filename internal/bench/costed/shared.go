package costed

import (
	"bytes"
	"encoding/binary"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/storage/disk"
)

// What every node has a copy of grows with the validators, so all the copies grow with their square. The
// machines of a run therefore share what is equal and never changes. Each still does the work of making its own.

// shared is the one copy.
type shared struct {
	states  []*hashchain.State // by height
	values  []string           // that are on disks
	numbers map[string]uint32  // their places
}

// state makes a node's new state refer to the large parts of the first node's to reach that height.
func (sh *shared) state(s *hashchain.State) {
	if int(s.Head.Height) == len(sh.states) {
		sh.states = append(sh.states, s)
	}
	if first := sh.states[s.Head.Height]; first.HeadHash() == s.HeadHash() {
		s.Previous, s.Current, s.Coming = first.Previous, first.Current, first.Coming
		s.Tips, s.Registry, s.Keepers = first.Tips, first.Registry, first.Keepers
	}
}

// ticket returns what a disk stores in place of a value.
func (sh *shared) ticket(value []byte) []byte {
	number, known := sh.numbers[string(value)]
	if !known {
		number, sh.values = uint32(len(sh.values)), append(sh.values, string(value))
		sh.numbers[sh.values[number]] = number
	}
	return binary.BigEndian.AppendUint32(nil, number)
}

func (sh *shared) redeem(ticket []byte, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	return []byte(sh.values[binary.BigEndian.Uint32(ticket)]), nil
}

// disk returns a disk that keeps only tickets for its chains and held blocks.
func (sh *shared) disk(d disk.Disk) disk.Disk {
	d.Chains, d.Held = sharedDatabase{d.Chains, sh}, sharedFolder{d.Held, sh}
	return d
}

// copyChains gives a disk the tickets of another's chains.
func copyChains(from, to disk.Disk) error {
	var batch []disk.Entry
	err := from.Chains.Scan(nil, nil, func(key, ticket []byte) bool {
		batch = append(batch, disk.Entry{Key: bytes.Clone(key), Value: bytes.Clone(ticket)})
		return true
	})
	if err != nil {
		return err
	}
	return to.Chains.Write(batch)
}

type sharedDatabase struct {
	tickets disk.Database
	*shared
}

func (d sharedDatabase) Get(key []byte) ([]byte, error) { return d.redeem(d.tickets.Get(key)) }

func (d sharedDatabase) Scan(prefix, from []byte, visit func(key, value []byte) bool) error {
	return d.tickets.Scan(prefix, from, func(key, ticket []byte) bool {
		value, _ := d.redeem(ticket, nil)
		return visit(key, value)
	})
}

func (d sharedDatabase) Write(batch []disk.Entry) error {
	ticketed := make([]disk.Entry, len(batch))
	for i, entry := range batch {
		if ticketed[i] = entry; !entry.Delete {
			ticketed[i].Value = d.ticket(entry.Value)
		}
	}
	return d.tickets.Write(ticketed)
}

type sharedFolder struct {
	disk.Folder
	*shared
}

func (f sharedFolder) Get(name string) ([]byte, error) { return f.redeem(f.Folder.Get(name)) }

func (f sharedFolder) Put(name string, data []byte, sync bool) error {
	return f.Folder.Put(name, f.ticket(data), sync)
}
