package sim

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
)

// certificates is what the audit knows of the shards' certificates. It counts them with no code of package cert's but the bitmap.
type certificates struct {
	shown      map[common.Hash][]*hashchain.Certified // by anyone, for each creation shard's block
	falseSeeds map[common.Hash]bool                   // the blocks whose seed an adversary has not drawn for their round
	byALead    int                                    // final blocks whose signers had a third or less
}

func newCertificates() certificates {
	return certificates{shown: map[common.Hash][]*hashchain.Certified{}, falseSeeds: map[common.Hash]bool{}}
}

// auditCombining holds an honest leader of the combining shard to blocks that have a true certificate.
func (r *run) auditCombining(from *member, message *world.Message) {
	if message.Lane != link.Consensus {
		return
	}
	switch m := message.Decoded().(type) {
	case *wire.Certified:
		r.audit.shown[m.Hash()] = append(r.audit.shown[m.Hash()], &m.Certified)
	case *wire.Ask:
		if from.honest() && m.Block.Shard == r.chain.Shards.Combining() {
			for _, hash := range m.Outline {
				if _, err := r.audit.recountAny(hash); err != nil {
					r.fail(checkCertificate, "%v combines %.4x: %v", from, hash[:], err)
				}
			}
		}
	}
}

func (r *run) auditSubChain(parent *hashchain.State, sub *hashchain.SubChain) {
	if sub == nil || legacy.Of(parent.Chain().Protocol).DrawnCommittees {
		return
	}
	judge := func(b *hashchain.HashBlock, byALead bool, err error) {
		if err != nil {
			r.fail(checkCertificate, "block %d of shard %d is final: %v", b.Height, b.Shard, err)
		} else if byALead {
			r.audit.byALead++
		}
	}
	byALead, err := r.audit.recount(&sub.Certified)
	judge(&sub.HashBlock, byALead, err)
	for _, b := range sub.Blocks {
		byALead, err := r.audit.recountAny(b.Hash())
		judge(b, byALead, err)
	}
}

// recountAny looks for a certificate of a block that meets the rule.
func (a *audit) recountAny(block common.Hash) (byALead bool, err error) {
	err = errors.New("nobody has shown a certificate")
	for _, c := range a.shown[block] {
		if byALead, err = a.recount(c); err == nil {
			break
		}
	}
	return byALead, err
}

// recount reports why a certificate does not meet protocol 2's rule, or else by which half it does.
func (a *audit) recount(c *hashchain.Certified) (byALead bool, _ error) {
	for _, s := range slices.Backward(a.states) {
		if s.Current.Number != c.Epoch || s.Tips[c.Shard].Hash != c.Parent {
			continue
		}
		var signed, all uint64
		for i, m := range s.Current.Table {
			if all += m.Stake; c.Certificate.Signers.Has(cert.Member(i)) {
				signed += m.Stake
			}
		}
		switch leader, _ := s.Leader(c.Shard, c.Round); {
		case a.falseSeeds[c.Hash()]:
			return false, errors.New("its seed is not the leader's draw for the round")
		case !c.Certificate.Signers.Has(leader):
			return false, errors.New("its leader has not signed")
		case 3*signed > all:
			return false, nil
		}
		if lead := greatestLead(s, &c.HashBlock, c.Certificate.Signers.Has); lead < int(s.Chain().Lead) {
			return false, fmt.Errorf("its signers have %d of %d coins, and lead by %d seats of %d", signed, all, lead, s.Chain().Lead)
		}
		return true, nil
	}
	return false, errors.New("its parent is not final")
}

// greatestLead deals all of a block's seats, and returns the most by which some members' first ones outnumber the rest.
func greatestLead(s *hashchain.State, b *hashchain.HashBlock, counts func(cert.Member) bool) (greatest int) {
	leader, _ := s.Leader(b.Shard, b.Round)
	output, _ := s.Chain().Scheme.Output(b.Seed)
	seed := codec.Hash("seating", []any{output, s.Current.Table[leader].Address})
	var steps []int
	for m, shares := range s.Current.Shares(&s.Chain().Rules, b.Shard).Each {
		step := -1
		if counts(cert.Member(m)) {
			step = 1
		}
		steps = append(steps, slices.Repeat([]int{step}, int(shares))...)
	}
	lead := 0
	for i := range steps {
		hash := sha256.Sum256(slices.Concat([]byte("dbscp/shuffle\x00"), seed[:], binary.BigEndian.AppendUint64(nil, uint64(i))))
		draw := new(big.Int).SetBytes(hash[:16])
		j := i + int(draw.Mod(draw, big.NewInt(int64(len(steps)-i))).Int64())
		steps[i], steps[j] = steps[j], steps[i]
		lead += steps[i]
		greatest = max(greatest, lead)
	}
	return greatest
}
