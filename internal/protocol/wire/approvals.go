package wire

import (
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
)

// Approvals is some validators' approvals of one plan, in the epoch that a block opened.
type Approvals struct {
	Opening   epoch.Height
	Plan      *hashchain.Plan `rlp:"nil"` // or nil, if they withdraw
	Approvals []hashchain.Approval
}

// Needs implements [Anchored].
func (m *Approvals) Needs() epoch.Height { return m.Opening }
