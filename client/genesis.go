package client

import (
	"fmt"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
)

// ParseGenesis reads and checks the contents of a genesis.json, as [Dial] and a node do.
func ParseGenesis(contents []byte) (*hashchain.Genesis, error) {
	g, err := genesisfile.Parse(contents)
	if err != nil {
		return nil, fmt.Errorf("the genesis file: %w", err)
	}
	return g, nil
}
