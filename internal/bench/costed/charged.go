package costed

import (
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/storage/disk"
)

// chargedScheme charges a stand-in's operations at the price of the real ones.
type chargedScheme struct {
	sig.Scheme
	run *run
}

type chargedSigner struct {
	sig.Signer
	run *run
}

type chargedKey struct {
	sig.Key
	run *run
}

func (s chargedScheme) Derive(seed [32]byte) sig.Signer {
	return chargedSigner{s.Scheme.Derive(seed), s.run}
}

func (s chargedScheme) Admit(pairs []sig.Pair, possession []sig.Signature) ([]sig.Key, error) {
	s.run.charge(Signatures, s.run.Costs.AdmitKey*time.Duration(len(pairs)))
	keys, err := s.Scheme.Admit(pairs, possession)
	for i := range keys {
		keys[i] = chargedKey{keys[i], s.run}
	}
	return keys, err
}

func (s chargedScheme) Aggregate(signatures []sig.Signature) (sig.Signature, error) {
	s.run.charge(Signatures, s.run.Costs.AddSig*time.Duration(len(signatures)))
	return s.Scheme.Aggregate(signatures)
}

func (s chargedScheme) VerifyAggregate(keys []sig.Key, message []byte, signature sig.Signature) bool {
	s.run.charge(Signatures, s.run.Costs.Verify+s.run.Costs.AddKey*time.Duration(len(keys)))
	bare := make([]sig.Key, len(keys))
	for i, key := range keys {
		bare[i] = key.(chargedKey).Key
	}
	return s.Scheme.VerifyAggregate(bare, message, signature)
}

func (s chargedScheme) Output(proof sig.Proof) (common.Hash, bool) {
	s.run.charge(Signatures, s.run.Costs.Output)
	return s.Scheme.Output(proof)
}

func (s chargedSigner) Sign(message []byte) sig.Signature {
	s.run.charge(Signatures, s.run.Costs.Sign)
	return s.Signer.Sign(message)
}

func (s chargedSigner) Prove(input []byte) (sig.Proof, common.Hash) {
	s.run.charge(Signatures, s.run.Costs.Prove)
	return s.Signer.Prove(input)
}

func (k chargedKey) Verify(message []byte, signature sig.Signature) bool {
	k.run.charge(Signatures, k.run.Costs.Verify)
	return k.Key.Verify(message, signature)
}

func (k chargedKey) VerifyProof(input []byte, proof sig.Proof) (common.Hash, bool) {
	k.run.charge(Signatures, k.run.Costs.VerifyProof)
	return k.Key.VerifyProof(input, proof)
}

// charged returns a disk on which a synced write costs what a real one does.
func (r *run) charged(d disk.Disk) disk.Disk {
	d.Chains, d.Held, d.Signing = chargedDatabase{d.Chains, r}, chargedFolder{d.Held, r}, chargedSlot{d.Signing, r}
	return d
}

func (r *run) sync() {
	r.charge(Engine, r.Costs.SyncCPU)
	r.wait(r.Costs.SyncWait)
}

type chargedDatabase struct {
	disk.Database
	run *run
}

type chargedFolder struct {
	disk.Folder
	run *run
}

type chargedSlot struct {
	disk.Slot
	run *run
}

func (d chargedDatabase) Write(batch []disk.Entry) error {
	d.run.sync()
	return d.Database.Write(batch)
}

// Put is synced only for a block that the node signs for.
func (f chargedFolder) Put(name string, data []byte, sync bool) error {
	if sync {
		f.run.charge(Transfers, f.run.scaled(f.run.Costs.Hold, f.run.tokens))
		f.run.sync()
		f.run.wait(f.run.Costs.Flush(f.run.BlockTransfers * f.run.Costs.HeldBytes))
	}
	return f.Folder.Put(name, data, sync)
}

func (s chargedSlot) Save(value []byte) error {
	s.run.sync()
	return s.Slot.Save(value)
}
