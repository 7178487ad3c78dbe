package node

import (
	"context"
	"fmt"
	"log/slog"
	"strings"

	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/tools/devnet"
)

// Init writes a new development network, as "dbscp init" does: dir/genesis.json, and a home for each
// validator, which it returns. Everybody has the keys of its funded accounts. It overwrites nothing.
func Init(dir string, validators int) (homes []string, err error) {
	if validators < 1 {
		return nil, fmt.Errorf("validators is %d: there must be at least one", validators)
	}
	if _, err := devnet.Write(context.Background(), dir, devnet.Options{Validators: validators, History: home.RecentHistory}, slog.Default()); err != nil {
		return nil, err
	}
	for i := range validators {
		homes = append(homes, string(devnet.HomeOf(dir, i)))
	}
	return homes, nil
}

// Join makes dir a home with fresh keys, as "dbscp join" does, for the network whose genesis.json has
// these contents. Peers are multiaddrs of its nodes. It overwrites nothing.
//
// The node is a full node until it is staked. It listens on loopback, so to meet peers on other
// machines it needs the setting "listen", such as "0.0.0.0:26600".
func Join(dir string, genesis []byte, peers ...string) error {
	g, err := genesisfile.Parse(genesis)
	if err != nil {
		return fmt.Errorf("the genesis file: %w", err)
	}
	h, settings := home.Home(dir), home.Defaults(home.DefaultBasePort)
	settings.History = home.RecentHistory
	if err := settings.Set("peers", strings.Join(peers, ",")); err != nil {
		return err
	}
	// A home that has lost its keys gets no new ones: Configure refuses it.
	if !h.Exists() {
		if _, err := h.MakeKeys(); err != nil {
			return err
		}
	}
	return h.Configure(g, settings)
}
