package main

import (
	"crypto/ecdsa"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/wallet"
)

const defaultSendTimeout = 2 * time.Minute

// keyFlags name the key that a command signs with.
type keyFlags struct {
	password   *passwordFlag
	devAccount int
	keystore   string
}

func addKeyFlags(c *cobra.Command, verb string) *keyFlags {
	f := &keyFlags{password: addPasswordFlag(c)}
	c.Flags().IntVar(&f.devAccount, "dev-account", 0, fmt.Sprintf("%s with this funded account of a devnet, from 0 to %d", verb, preset.DevAccounts-1))
	c.Flags().StringVar(&f.keystore, "keystore", "", verb+" with the key in this keystore file")
	return f
}

// signerFlags are the flags of a command that signs a transaction and waits for it.
type signerFlags struct {
	*keyFlags
	node    *endpoint
	timeout time.Duration
}

func addSignerFlags(c *cobra.Command) *signerFlags {
	f := &signerFlags{node: addEndpoint(c), keyFlags: addKeyFlags(c, "sign")}
	c.Flags().DurationVar(&f.timeout, "timeout", defaultSendTimeout, "how long to wait for the transaction")
	return f
}

func (f *signerFlags) sender(c *cobra.Command) (*wallet.Sender, error) {
	if f.timeout <= 0 {
		return nil, usagef("--timeout is %v: it must be above zero", f.timeout)
	}
	if _, err := parseURL(f.node.url); err != nil {
		return nil, err
	}
	key, err := f.key(c)
	return &wallet.Sender{Node: f.node.call, Key: key, Timeout: f.timeout}, err
}

func (f *keyFlags) key(c *cobra.Command) (*ecdsa.PrivateKey, error) {
	dev, file := c.Flags().Changed("dev-account"), f.keystore != ""
	if dev && file {
		dev, file = wasTyped(c, "dev-account"), wasTyped(c, "keystore")
	}
	switch {
	case dev == file:
		return nil, usagef("give exactly one of --dev-account N and --keystore FILE")
	case dev && (f.devAccount < 0 || f.devAccount >= preset.DevAccounts):
		return nil, usagef("--dev-account is %d: it must be from 0 to %d", f.devAccount, preset.DevAccounts-1)
	case dev:
		return preset.DevKey(f.devAccount), nil
	}
	keystore, err := wallet.ReadKeystore(f.keystore)
	if err != nil {
		return nil, err
	}
	password, err := f.password.read(c)
	if err != nil {
		return nil, err
	}
	key, err := keystore.Open(password)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; nothing was signed", f.keystore, err)
	}
	return key, nil
}
