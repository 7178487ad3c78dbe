package descriptor

import (
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
)

// Assemble adds the validators to a genesis that has none, and checks it. The result does not depend
// on the order of descriptors or accounts. An operator that the genesis does not fund gets the
// allowance, to pay fees with. A genesis with no time takes that of the latest descriptor.
func Assemble(g *hashchain.Genesis, descriptors []*Descriptor, allowance coin.Amount) error {
	funded := map[common.Address]bool{}
	for _, a := range g.Accounts {
		funded[a.Address] = true
	}
	timed := g.Time != 0
	for _, d := range descriptors {
		g.Validators = append(g.Validators, d.GenesisValidator)
		if !funded[d.Address] && !allowance.IsZero() {
			g.Accounts = append(g.Accounts, hashchain.GenesisAccount{Address: d.Address, Balance: allowance})
		}
		if !timed {
			g.Time = max(g.Time, d.Time)
		}
	}
	slices.SortFunc(g.Validators, func(a, b hashchain.GenesisValidator) int { return a.Address.Cmp(b.Address) })
	slices.SortFunc(g.Accounts, func(a, b hashchain.GenesisAccount) int { return a.Address.Cmp(b.Address) })
	return g.Check()
}
