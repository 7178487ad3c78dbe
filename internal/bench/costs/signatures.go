package costs

import (
	"crypto/ed25519"
	"errors"

	"github.com/dbscp/dbscp/internal/base/sig"
)

func (c *Costs) measureSignatures() error {
	const signers, calls = 32, 32
	message := make([]byte, 128)
	var signer sig.Signer
	var pairs []sig.Pair
	var possession, signatures []sig.Signature
	for i := range signers {
		signer = sig.Real.Derive([32]byte{byte(i)})
		pairs, possession = append(pairs, signer.Public()), append(possession, signer.Possession())
		signatures = append(signatures, signer.Sign(message))
	}
	s := startStopwatch()
	var keys []sig.Key
	var sum sig.Signature
	var proof sig.Proof
	c.AdmitKey = s.each(signers, 1, func() (err error) { keys, err = sig.Real.Admit(pairs, possession); return err })
	c.AddSig = s.each(signers, calls/4, func() (err error) { sum, err = sig.Real.Aggregate(signatures); return err })
	c.Sign = s.each(1, calls, func() error { signer.Sign(message); return nil })
	c.Verify = s.each(1, calls, func() error { return holds(keys[0].Verify(message, signatures[0])) })
	c.AddKey = max(s.each(1, calls, func() error { return holds(sig.Real.VerifyAggregate(keys, message, sum)) })-c.Verify, 0) / signers
	c.Prove = s.each(1, calls, func() error { proof, _ = signer.Prove(message); return nil })
	c.VerifyProof = s.each(1, calls, func() error { _, ok := keys[signers-1].VerifyProof(message, proof); return holds(ok) })
	c.Output = s.each(1, calls, func() error { _, ok := sig.Real.Output(proof); return holds(ok) })

	key, seal := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), []byte(nil)
	c.GossipSign = s.each(1, calls, func() error { seal = ed25519.Sign(key, message); return nil })
	c.GossipVerify = s.each(1, calls, func() error { return holds(ed25519.Verify(key.Public().(ed25519.PublicKey), message, seal)) })
	return s.stop()
}

func holds(ok bool) error {
	if !ok {
		return errors.New("a genuine signature was refused")
	}
	return nil
}
