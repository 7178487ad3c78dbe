// Package wire is the messages that nodes exchange: a byte that gives the kind, then RLP.
package wire

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/ethereum/go-ethereum/rlp"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/codec"
	"github.com/dbscp/dbscp/internal/link"
)

// Message is a pointer to one of this package's message types.
type Message any

// Anchored is a message that can be judged only by a node that has reached some height.
type Anchored interface{ Needs() epoch.Height }

// kinds lists the messages. A message's place here is its first byte, so new ones go at the end.
var kinds = []struct {
	message reflect.Type
	lane    link.Lane
	gossip  bool
}{
	{reflect.TypeFor[Status](), link.Consensus, true},
	{reflect.TypeFor[Proposal](), link.Consensus, true},
	{reflect.TypeFor[PhaseVote](), link.Consensus, false},
	{reflect.TypeFor[Prepared](), link.Consensus, true},
	{reflect.TypeFor[Certified](), link.Consensus, true},
	{reflect.TypeFor[SubChain](), link.Consensus, true},
	{reflect.TypeFor[BeaconProposal](), link.Consensus, true},
	{reflect.TypeFor[BeaconVote](), link.Consensus, true},
	{reflect.TypeFor[Quorum](), link.Consensus, true},
	{reflect.TypeFor[Keys](), link.Consensus, true},
	{reflect.TypeFor[Evidence](), link.Consensus, true},
	{reflect.TypeFor[Request](), link.Consensus, true},
	{reflect.TypeFor[GetKeys](), link.Consensus, false},
	{reflect.TypeFor[Get](), link.Consensus, false},
	{reflect.TypeFor[Lacks](), link.Consensus, false},
	{reflect.TypeFor[Body](), link.Data, false},
	{reflect.TypeFor[Bundle](), link.Data, false},
	{reflect.TypeFor[Block](), link.Data, false},
	{reflect.TypeFor[Blocks](), link.Data, false},
	{reflect.TypeFor[Offer](), link.Transactions, false},
	{reflect.TypeFor[Verdicts](), link.Transactions, false},
	{reflect.TypeFor[Leaps](), link.Data, false},
	{reflect.TypeFor[Snapshot](), link.Data, false},
	{reflect.TypeFor[Past](), link.Data, false},
	{reflect.TypeFor[Chunk](), link.Data, false},
	{reflect.TypeFor[Bid](), link.Consensus, true},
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
