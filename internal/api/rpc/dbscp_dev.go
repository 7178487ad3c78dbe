package rpc

import (
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/shard"
)

type devAccount struct {
	Index   int            `json:"index"`
	Address common.Address `json:"address"`
	Shard   shard.ID       `json:"shard"`
}

// GetDevAccounts lists the well-known accounts that genesis funded, which mark a development network.
func (a *dbscpAPI) GetDevAccounts() []devAccount {
	funded := []devAccount{}
	for i := range preset.DevAccounts {
		address := preset.DevAddress(i)
		if slices.ContainsFunc(a.Genesis.Accounts, func(g hashchain.GenesisAccount) bool { return g.Address == address }) {
			funded = append(funded, devAccount{i, address, a.ShardOf(address)})
		}
	}
	return funded
}
