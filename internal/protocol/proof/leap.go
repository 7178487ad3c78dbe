package proof

import (
	"errors"
	"fmt"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
)

// Decided is a header with all that shows it to be final to someone who knows its epoch.
type Decided struct {
	Header   hashchain.Header
	Decision hashchain.Decision
	Keys     []*cert.Reveal // of the decision's signers
}

// Verify checks that the table of the epoch decided the header. The keys join the epoch's ring.
func (d *Decided) Verify(chain *hashchain.Chain, e *epoch.Epoch, ring *cert.Keyring) error {
	if d.Header.Epoch != e.Number {
		return fmt.Errorf("block %d is of epoch %d, not %d", d.Header.Height, d.Header.Epoch, e.Number)
	}
	if err := ring.Admit(d.Keys); err != nil {
		return err
	}
	return chain.VerifyDecision(e, &d.Header, &d.Decision, ring)
}

// Leap is the block that closes an epoch, and the epoch that it opens. Whoever trusts one epoch can check
// that block's decision, and then trusts the next, without the blocks between.
type Leap struct {
	Closing  Decided
	Opens    *epoch.Epoch
	Upgrades []hashchain.Upgrade `rlp:"optional"` // all that have been adopted by then
}

// Verify checks a leap from a trusted epoch, given a chain that knows that epoch's rules. It returns the
// chain for l.Opens, which can then be trusted. It fails with [*hashchain.UnknownProtocol] only if the leap is genuine.
func (l *Leap) Verify(chain *hashchain.Chain, from *epoch.Epoch) (*hashchain.Chain, error) {
	if opens := l.Closing.Header.Opens; opens == nil || *opens != l.Opens.Hash() {
		return nil, errors.New("the block does not open that epoch")
	}
	if err := l.Closing.Verify(chain, from, from.Table.Keyring(chain.Scheme, from.Number)); err != nil {
		return nil, err
	}
	return chain.After(&l.Closing.Header, l.Upgrades)
}
