// Package wire is the messages that nodes exchange: a byte that gives the kind, then RLP.
package wire

import (
	"errors"
	"fmt"
	"math"
	"reflect"

	"github.com/ethereum/go-ethereum/rlp"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/link"
)

// Message is a pointer to one of this package's message types.
type Message any

// Anchored is a message that can be judged only by a node that has reached some height.
type Anchored interface{ Needs() epoch.Height }

// The most bytes that a message of some kind can honestly have, with room to spare.
const (
	tiny     = 512         // a vote, or the name of an item
	keyProof = 2 << 10     // with two signatures besides
	small    = 16 << 10    // a list of 256 hashes, or of every shard
	claims   = 64 << 10    // a few for each shard
	laneful  = math.MaxInt // it has a certificate or a batch, which only its lane limits
)

// kinds lists the messages. A message's place here is its first byte, so new ones go at the end.
var kinds = []struct {
	message reflect.Type
	lane    link.Lane
	gossip  bool
	bytes   int
}{
	{reflect.TypeFor[Status](), link.Consensus, true, small},
	{reflect.TypeFor[Proposal](), link.Consensus, true, small},
	{reflect.TypeFor[PhaseVote](), link.Consensus, false, tiny},
	{reflect.TypeFor[Prepared](), link.Consensus, true, laneful},
	{reflect.TypeFor[Certified](), link.Consensus, true, laneful},
	{reflect.TypeFor[SubChain](), link.Consensus, true, laneful},
	{reflect.TypeFor[BeaconProposal](), link.Consensus, true, laneful},
	{reflect.TypeFor[BeaconVote](), link.Consensus, true, tiny},
	{reflect.TypeFor[Quorum](), link.Consensus, true, laneful},
	{reflect.TypeFor[Keys](), link.Consensus, true, laneful},
	{reflect.TypeFor[Evidence](), link.Consensus, true, keyProof},
	{reflect.TypeFor[Request](), link.Consensus, true, tiny},
	{reflect.TypeFor[GetKeys](), link.Consensus, false, small},
	{reflect.TypeFor[Get](), link.Consensus, false, tiny},
	{reflect.TypeFor[Lacks](), link.Consensus, false, tiny},
	{reflect.TypeFor[Body](), link.Data, false, laneful},
	{reflect.TypeFor[Bundle](), link.Data, false, laneful},
	{reflect.TypeFor[Block](), link.Data, false, laneful},
	{reflect.TypeFor[Blocks](), link.Data, false, laneful},
	{reflect.TypeFor[Offer](), link.Transactions, false, laneful},
	{reflect.TypeFor[Verdicts](), link.Transactions, false, laneful},
	{reflect.TypeFor[Leaps](), link.Data, false, laneful},
	{reflect.TypeFor[Snapshot](), link.Data, false, laneful},
	{reflect.TypeFor[Past](), link.Data, false, laneful},
	{reflect.TypeFor[Chunk](), link.Data, false, laneful},
	{reflect.TypeFor[Bid](), link.Consensus, true, tiny},
	{reflect.TypeFor[Approvals](), link.Approvals, false, laneful},
	{reflect.TypeFor[Ask](), link.Data, false, laneful},
	{reflect.TypeFor[Idle](), link.Consensus, false, tiny},
	{reflect.TypeFor[Segment](), link.Data, false, laneful},
	{reflect.TypeFor[Pieces](), link.Data, false, laneful},
	{reflect.TypeFor[Kept](), link.Consensus, true, claims},
}

// Encode returns a message's bytes, and the lane that it travels on.
func Encode(m Message) ([]byte, link.Lane) {
	message := reflect.TypeOf(m).Elem()
	for i, kind := range kinds {
		if kind.message == message {
			return append([]byte{byte(i)}, codec.Encode(m)...), kind.lane
		}
	}
	panic(fmt.Sprintf("wire: %T is not a message", m))
}

// Decode reads the message in a packet, and checks that it came by a way that its kind may.
func Decode(p *link.Packet) (Message, error) {
	if len(p.Data) == 0 || int(p.Data[0]) >= len(kinds) {
		return nil, errors.New("the message is of no known kind")
	}
	kind := kinds[p.Data[0]]
	if p.Lane != kind.lane || p.Gossip && !kind.gossip || len(p.Data) > kind.lane.MaxBytes() {
		return nil, fmt.Errorf("a %s is too large, or came the wrong way", kind.message.Name())
	}
	if err := checkDensity(p.Data[1:]); err != nil {
		return nil, err
	}
	m := reflect.New(kind.message).Interface()
	if err := rlp.DecodeBytes(p.Data[1:], m); err != nil {
		return nil, err
	}
	return m, nil
}

// CheckSize reports a message, which [Decode] has accepted, that is larger than any honest one of its kind.
func CheckSize(p *link.Packet) error {
	kind := kinds[p.Data[0]]
	if p.Gossip && kind.message == reflect.TypeFor[Keys]() {
		kind.bytes = keyProof // its author's own
	}
	if len(p.Data) > kind.bytes {
		return fmt.Errorf("a %s has %d bytes, and the limit is %d", kind.message.Name(), len(p.Data), kind.bytes)
	}
	return nil
}
