package main

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/descriptor"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/wallet"
)

type describeFlags struct{ operator, stake, name, address string }

func newDescribeCommand() *cobra.Command {
	var f describeFlags
	c := &cobra.Command{
		Use:   "describe --home HOME --operator ADDRESS --stake AMOUNT --address IP:PORT",
		Short: "Make a genesis validator's keys, and print its public descriptor",
		Long: "Makes the keys in HOME, and prints a signed descriptor, which it also writes to HOME/descriptor.json.\n" +
			"Until the home has joined a network, running it again keeps the keys and changes the rest.",
		Example: "  dbscp genesis describe --home mynode --operator $OPERATOR \\\n" +
			"      --stake 1000000 --name alice --address 192.0.2.7:26600 > alice.json",
		Args: cobra.NoArgs,
	}
	h := addHomeFlag(c)
	c.Flags().StringVar(&f.operator, "operator", "", "address of the account that owns the stake; its key is not needed here")
	c.Flags().StringVar(&f.stake, "stake", "", "coins that the validator starts with")
	c.Flags().StringVar(&f.name, "name", "", "name shown for the validator")
	c.Flags().StringVar(&f.address, "address", "", "IP address and port where the other nodes can reach this one")
	require(c, "operator", "stake", "address")
	c.RunE = func(c *cobra.Command, _ []string) error {
		v, endpoint, err := f.parse()
		if err != nil {
			return usageError{err}
		}
		if h.Exists() {
			return fmt.Errorf("%s already belongs to a network: describe a new --home", *h)
		}
		if !h.HasKeys() {
			if _, err := h.MakeKeys(); err != nil {
				return err
			}
		}
		key, err := h.NodeKey()
		if err != nil {
			return err
		}
		if v.Keys, err = h.MakeGenesisKeys(c.Context(), preset.KeyEpochs, warnings(c)); err != nil {
			return err
		}
		d := descriptor.New(key, v, endpoint, epoch.TimeOf(time.Now()))
		if err := h.SaveDescriptor(d); err != nil {
			return err
		}
		fmt.Fprintln(c.ErrOrStderr(), printable(fmt.Sprintf("Publish %s, which is also the output. Keep %s secret.", h.Path(home.DescriptorFile), h.Path(home.KeysDir))))
		_, err = c.OutOrStdout().Write(d.Encode())
		return err
	}
	return c
}

func (f *describeFlags) parse() (v hashchain.GenesisValidator, endpoint netip.AddrPort, err error) {
	if v.Address, err = wallet.ParseAddress(f.operator); err != nil {
		return v, endpoint, fmt.Errorf("--operator: %w", err)
	}
	if v.Stake, err = coin.Parse(f.stake); err == nil && v.Stake.Cmp(coin.Coins(1)) < 0 {
		err = errors.New("it must be at least one coin")
	}
	if err != nil {
		return v, endpoint, fmt.Errorf("--stake: %w", err)
	}
	if err := epoch.CheckName(f.name); err != nil {
		return v, endpoint, fmt.Errorf("--name: %w", err)
	}
	v.Name = f.name
	endpoint, _ = netip.ParseAddrPort(f.address) // the zero value fails the check
	if err := descriptor.CheckEndpoint(endpoint); err != nil {
		return v, endpoint, fmt.Errorf("--address is %.80q: %w", f.address, err)
	}
	return v, endpoint, nil
}
