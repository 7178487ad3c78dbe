package main

import (
	"context"

	"github.com/ethereum/go-ethereum/common"
	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/tools/wallet"
)

// walletSource is a node's word, or proofs.
type walletSource interface {
	Account(context.Context, common.Address) (*wallet.Account, error)
	Way(context.Context, common.Hash) (*wallet.Way, error)
}

// proofFlags choose a [walletSource].
type proofFlags struct {
	node     *endpoint
	verify   bool
	verifier wallet.Verifier
}

func addProofFlags(c *cobra.Command) *proofFlags {
	f := &proofFlags{node: addEndpoint(c)}
	c.Flags().BoolVar(&f.verify, "verify", false, "trust only proofs, and not the node; needs --genesis")
	c.Flags().StringVar(&f.verifier.Genesis, "genesis", "", "the network's genesis.json")
	c.Flags().StringVar(&f.verifier.Checkpoint, "checkpoint", "", "HEIGHT:HASH of a recent block that you trust, to verify from")
	c.Flags().StringVar(&f.verifier.State, "state", "", "file that keeps what has been verified, for the next time")
	c.Flags().BoolVar(&f.verifier.AcceptExpired, "accept-expired", false, "go on from a checkpoint or state that stake no longer backs")
	return f
}

func (f *proofFlags) source(c *cobra.Command) (walletSource, error) {
	v := &f.verifier
	if !f.verify {
		for _, name := range []string{"genesis", "checkpoint", "state", "accept-expired"} {
			if wasTyped(c, name) {
				return nil, usagef("--%s proves nothing without --verify", name)
			}
		}
		return wallet.Node(f.node.call), nil
	}
	if v.Genesis == "" {
		return nil, usagef("--verify needs the network's genesis file: give --genesis FILE")
	}
	err := new(home.Settings).Set("checkpoint", v.Checkpoint)
	if err != nil {
		return nil, usageError{err}
	}
	v.Warn = func(format string, args ...any) { warn(c, format, args...) }
	v.URL, err = parseURL(f.node.url)
	return v, err
}
