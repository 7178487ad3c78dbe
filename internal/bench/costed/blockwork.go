package costed

import (
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/relaytx"
)

// outlinedTransfers is the most that a proposal lists in protocol 1, so that storers need not fetch the body.
const outlinedTransfers = 256

// blockwork is what a machine remembers in order to be charged for full blocks.
type blockwork struct {
	executes  bool // its next bulk job is an execution
	execution time.Duration

	built     common.Hash // its last own block
	witnessed common.Hash // the last block whose witness it made
	sent      *byte       // the last message for the data lane, which it encoded once for all its receivers
	sentSize  size
}

// size is a message's bytes, were its blocks full.
type size struct {
	bytes   int
	ownBody bool // it has the body of a block that its sender leads
}

// checking hears of each execution that the engine really makes.
func (m *machine) checking(header *hashchain.HashBlock, check engine.Check) {
	r, tokens := m.run, int(header.TxCount)
	r.checks[header.Hash()]++
	switch check {
	case engine.ByBuilding:
		m.built = header.Hash()
		m.chargeJob(r.scaled(r.Costs.Build-r.Costs.Witness, tokens))
	case engine.OnState:
		m.executes, m.execution = true, r.scaled(r.Costs.Execute, tokens)
	case engine.OnWitness:
		m.executes, m.execution = true, r.scaled(r.Costs.Witnessed, tokens)
	}
}

// stored charges for a final block's write, which holds up the loop, and for what that leaves to the background.
func (m *machine) stored(header *hashchain.HashBlock) {
	r, tokens := m.run, int(header.TxCount)
	r.charge(Transfers, r.scaled(r.Costs.Store+r.Costs.Settle, tokens))
	r.wait(r.Costs.Flush(r.weight(tokens) * r.Costs.StoredBytes))
	r.then(func() { m.burn(Transfers, r.scaled(r.Costs.Background+r.Costs.Credit, tokens), func() {}) })
}

// encode charges for the making of a direct message, unless it is a further copy of the last.
func (m *machine) encode(p *link.Packet) size {
	if p.Lane != link.Data {
		return size{bytes: len(p.Data)}
	}
	if m.sent == &p.Data[0] {
		return m.sentSize
	}
	r, s := m.run, size{bytes: len(p.Data)}
	switch message, _ := wire.Decode(p); message := message.(type) { // an engine made it
	case *wire.Body:
		s = m.encodeBody(message)
	case *wire.Ask:
		if message.Body != nil {
			s = m.encodeBody(message.Body)
		} else if outlined := len(message.Outline); message.Block.Shard != r.Params.Shards.Combining() {
			s.bytes += (r.weight(outlined) - outlined) * (1 + common.HashLength)
		}
	case *wire.Bundle:
		s.bytes += (r.weight(len(message.Relays)) - len(message.Relays)) * r.Costs.RelayBytes
	}
	m.sent, m.sentSize = &p.Data[0], s
	return s
}

func (m *machine) encodeBody(body *wire.Body) size {
	r, tokens := m.run, len(body.Block.Transactions)
	each, cpu := r.Costs.TransferBytes, r.Costs.Serve
	if len(body.Witness) > 0 {
		if each += r.Costs.WitnessBytes; m.witnessed != body.Item.Hash {
			m.witnessed, cpu = body.Item.Hash, cpu+r.Costs.Witness
		}
	}
	m.chargeJob(r.scaled(cpu, tokens))
	return size{r.weight(tokens)*each + r.weight(relaytx.Count(body.Block.Bundles))*r.Costs.RelayBytes, body.Item.Hash == m.built}
}

// gossiped returns gossip without the outline that a full block's proposal would not have, or nil for
// the key proofs of an epoch that the run never reaches.
func (r *run) gossiped(p link.Packet) []byte {
	switch message, _ := wire.Decode(&p); message := message.(type) { // an engine made it
	case *wire.Keys:
		if message.Epoch > 0 {
			return nil
		}
	case *wire.Proposal:
		if message.Block.Shard != r.Params.Shards.Combining() && r.weight(len(message.Outline)) > outlinedTransfers {
			p.Data, _ = wire.Encode(&wire.Proposal{Block: message.Block})
		}
	}
	return p.Data
}
