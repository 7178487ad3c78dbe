// Package store lays the hash chain, and the tx chains of the stored shards, out in a database.
//
// Each final block of each chain is one atomic, synced write. A store is safe for concurrent use.
package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// format is the version of this layout. A database keeps firstFormat for as long as the first release can read
// it, so that the operator can go back, and that release asks for a newer program once it cannot.
const firstFormat, format = 1, 2

// A key's first byte says what it holds. Numbers in keys are big-endian, so keys sort by them.
const (
	keyIdentity  = 'v' // identity
	keyHead      = 'H' // Head
	keyTail      = 'L' // the lowest height from which every beacon block is here
	keyBlock     = 'b' // height: the beacon block
	keyHeight    = 'n' // start of a beacon block's hash: its height
	keySnapshot  = 's' // epoch: the beacon state at its start
	keyReveal    = 'k' // epoch, member: the key proof
	keyRefusal   = 'r' // transaction hash: why the beacon refused its operation, or nothing if it did not
	keyShardHead = 'S' // shard: ShardHead
	keyShardTail = 'T' // shard: ShardTail
	keyTenure    = 'D' // shard: its Tenure, unless that is for good
	keyTxBlock   = 'B' // shard, height: TxBlock
	keyAccount   = 'a' // shard, address: the account
	keyTx        = 't' // start of a transaction's hash: Place
	keyHistory   = 'h' // address, inverted height: its entries in that block
	keyUndo      = 'u' // shard, height: undo
	keyThinned   = 'P' // shard: the height at or below which its sealed blocks may be missing
	keyUndoSpan  = 'U' // shard: undoSpan
	keySeal      = 'g' // shard, the segment's number: its seal
	keySealed    = 'G' // shard, the segment's last height: its number
)

// hashPrefix bytes of a hash index it. That is too many to collide, and readers compare the whole.
const hashPrefix = 16

var (
	// ErrDamaged marks stored data that is missing or makes no sense.
	ErrDamaged = errors.New("the database is damaged")
	// ErrOtherGenesis marks a database that belongs to another network.
	ErrOtherGenesis = errors.New("the database belongs to another genesis")
)

// Store is one node's chains.
type Store struct {
	db    disk.Database
	chain *atomic.Pointer[hashchain.Chain] // as of the head

	elsewhere func(shard.ID, shard.Height) (*TxBlock, error) // see [Store.Backed]
}

type identity struct {
	Format  uint64
	Genesis common.Hash
}

// Open checks that a database is of this format and chain. In an empty one it writes height 0.
func Open(db disk.Database, chain *hashchain.Chain, genesis *hashchain.Genesis) (*Store, error) {
	s := &Store{db: db, chain: new(atomic.Pointer[hashchain.Chain])}
	s.chain.Store(chain)
	id, err := read[identity](s, key(keyIdentity))
	switch {
	case errors.Is(err, disk.ErrNotFound):
		if _, err := db.Get(key(keyHead)); err == nil {
			return nil, fmt.Errorf("%w: it has blocks, but does not say of which genesis", ErrDamaged)
		} else if !errors.Is(err, disk.ErrNotFound) {
			return nil, err
		}
		start := chain.Start(genesis)
		batch := beaconEntries(&hashchain.Transition{Block: &hashchain.Block{Header: *start.Head}, State: start}, &hashchain.Decision{})
		return s, db.Write(append(batch, identityEntry(start), entry(key(keyTail), uint64(0))))
	case err != nil:
		return nil, err
	case id.Format < firstFormat || id.Format > format:
		return nil, fmt.Errorf("the database has format %d, and this dbscp reads format %d: install a newer dbscp", id.Format, format)
	case id.Genesis != chain.Genesis:
		return nil, fmt.Errorf("%w, %v, while genesis.json is %v", ErrOtherGenesis, id.Genesis, chain.Genesis)
	}
	return s, s.learnUpgrades()
}

func identityEntry(s *hashchain.State) disk.Entry {
	id := identity{format, s.Chain().Genesis}
	if len(s.Upgrades) == 0 && s.Chain().Version() == 1 {
		id.Format = firstFormat
	}
	return entry(key(keyIdentity), id)
}

// Chain returns the chain that the store has, which knows the rules of every block in it.
func (s *Store) Chain() *hashchain.Chain { return s.chain.Load() }

// TransferRules returns what a tx block's transactions are judged by: the rules of its own epoch.
func (s *Store) TransferRules(header *hashchain.HashBlock) transfer.Rules {
	return txchain.Rules(&s.Chain().In(header.Epoch).Params)
}

// learnUpgrades takes the upgrades from the state at the start of the head's epoch. Damage there is for
// whoever needs that state to report.
func (s *Store) learnUpgrades() error {
	head, err := s.Head()
	if err != nil {
		return nil
	}
	state, err := s.Snapshot(head.Epoch)
	if unknown, ok := errors.AsType[*hashchain.UnknownProtocol](err); ok {
		return unknown
	} else if err == nil {
		s.chain.Store(state.Chain())
	}
	return nil
}

func key(kind byte, parts ...[]byte) []byte {
	k := append(make([]byte, 0, 32), kind)
	for _, part := range parts {
		k = append(k, part...)
	}
	return k
}

func number[N ~uint64 | ~uint32](n N) []byte { return binary.BigEndian.AppendUint64(nil, uint64(n)) }

func entry(key []byte, value any) disk.Entry { return disk.Entry{Key: key, Value: codec.Encode(value)} }

func read[T any](s *Store, key []byte) (*T, error) {
	data, err := s.db.Get(key)
	if err != nil {
		return nil, err
	}
	return decode[T](key, data)
}

func decode[T any](key, data []byte) (*T, error) {
	v, err := codec.Decode[T](data)
	if err != nil {
		return nil, fmt.Errorf("%w: key %q: %w", ErrDamaged, key, err)
	}
	return v, nil
}

// scan visits the decoded values under a prefix, from a key on, until visit returns false.
func scan[T any](s *Store, prefix, from []byte, visit func(key []byte, value *T) bool) error {
	var bad error
	err := s.db.Scan(prefix, from, func(key, data []byte) bool {
		var value *T
		value, bad = decode[T](key, data)
		return bad == nil && visit(key[len(prefix):], value)
	})
	return errors.Join(err, bad)
}

// writeInParts writes entries that need not land together, however many they are.
func (s *Store) writeInParts(entries []disk.Entry) error {
	start, bytes := 0, 0
	for i, e := range entries {
		bytes += len(e.Key) + min(len(e.Value), disk.LargeValue)
		if i == len(entries)-1 || i-start+1 == disk.MaxBatchEntries || bytes >= disk.MaxBatchBytes-2*disk.LargeValue {
			if err := s.db.Write(entries[start : i+1]); err != nil {
				return err
			}
			start, bytes = i+1, 0
		}
	}
	return nil
}

// required turns the absence of something that must be there into damage.
func required(err error, what string, args ...any) error {
	if errors.Is(err, disk.ErrNotFound) {
		return fmt.Errorf("%w: %s is missing", ErrDamaged, fmt.Sprintf(what, args...))
	}
	return err
}
