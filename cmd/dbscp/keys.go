package main

import (
	"crypto/ecdsa"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/crypto"
	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/tools/wallet"
)

var privateKeyText = regexp.MustCompile(`^\s*(0[xX])?[0-9a-fA-F]{60,}\s*$`)

func newKeysCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "keys",
		Short:   "Make, import and list keystore files",
		Example: "  dbscp keys new\n  dbscp keys list",
	}
	c.AddCommand(newKeysNewCommand(), newKeysImportCommand(), newKeysListCommand())
	return c
}

// keyDir is the --dir flag of the keys commands.
type keyDir struct{ path string }

func addKeyDir(c *cobra.Command) *keyDir {
	d := &keyDir{}
	c.Flags().StringVar(&d.path, "dir", "", "the folder of keystores (default: dbscp/keystore in your configuration folder)")
	return d
}

func (d *keyDir) resolve() (string, error) {
	if d.path != "" {
		return d.path, nil
	}
	return wallet.DefaultDir()
}

// newKeyFlags say where and how a keystore is written.
type newKeyFlags struct {
	dir      *keyDir
	password *passwordFlag
	file     string
	light    bool
}

func addNewKeyFlags(c *cobra.Command) *newKeyFlags {
	f := &newKeyFlags{dir: addKeyDir(c), password: addPasswordFlag(c)}
	c.Flags().StringVar(&f.file, "keystore", "", "write this file, in place of one in --dir")
	c.Flags().BoolVar(&f.light, "light-kdf", false, "take 4 MiB to open and not 256, which also makes the password quicker to guess")
	return f
}

func checkKeyPlace(c *cobra.Command) error {
	if wasTyped(c, "dir") && wasTyped(c, "keystore") {
		return usagef("give --dir or --keystore, not both")
	}
	return nil
}

func (f *newKeyFlags) store(c *cobra.Command, key *ecdsa.PrivateKey, password string) error {
	path := f.file
	if path == "" || wasTyped(c, "dir") {
		dir, err := f.dir.resolve()
		if err != nil {
			return err
		}
		if path, err = wallet.PathIn(dir, key, time.Now()); err != nil {
			return err
		}
	}
	file, err := wallet.Store(path, key, password, f.light)
	if err != nil {
		return err
	}
	return result(c, file, func(t table) {
		t.row("address", file.Address)
		t.row("keystore", file.Path)
		t.row("Back up the file and its password: without both, the account is lost.")
	})
}

func newKeysNewCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "new",
		Short:   "Make a key, in a new keystore file",
		Example: "  dbscp keys new\n  dbscp keys new --keystore alice.json --password-file password.txt --json",
		Args:    cobra.NoArgs,
	}
	f := addNewKeyFlags(c)
	c.RunE = func(c *cobra.Command, _ []string) error {
		if err := checkKeyPlace(c); err != nil {
			return err
		}
		password, err := f.password.choose(c)
		if err != nil {
			return err
		}
		key, err := crypto.GenerateKey()
		if err != nil {
			return err
		}
		return f.store(c, key, password)
	}
	return c
}

func newKeysImportCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "import [FILE]",
		Short: "Put an existing key in a new keystore file",
		Long: "Reads a private key in hexadecimal, or a keystore, from FILE or standard input.\n" +
			"An imported keystore keeps its password.",
		Example: "  dbscp keys import\n  dbscp keys import key.hex --password-file password.txt",
		Args:    cobra.MaximumNArgs(1),
	}
	f := addNewKeyFlags(c)
	c.RunE = func(c *cobra.Command, args []string) error {
		if err := checkKeyPlace(c); err != nil {
			return err
		}
		key, keystore, err := readKeyToImport(c, strings.Join(args, ""))
		if err != nil {
			return err
		}
		var password string
		if keystore == nil {
			password, err = f.password.choose(c)
		} else if password, err = f.password.read(c); err == nil {
			key, err = keystore.Open(password)
		}
		if err != nil {
			return err
		}
		return f.store(c, key, password)
	}
	return c
}

func readKeyToImport(c *cobra.Command, path string) (*ecdsa.PrivateKey, *wallet.Keystore, error) {
	if privateKeyText.MatchString(path) {
		return nil, nil, usagef("a private key is never an argument, where other users and your shell's history can see it: give it in a file or on standard input")
	}
	if path != "" && path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, nil, err
		}
		defer func() { _ = file.Close() }()
		return wallet.ReadSecret(file)
	}
	if _, typing := terminalInput(c); !typing {
		return wallet.ReadSecret(c.InOrStdin())
	}
	text, err := askSecret(c, "Private key: ")
	if err != nil {
		return nil, nil, err
	}
	return wallet.ReadSecret(strings.NewReader(text))
}

func newKeysListCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "list",
		Short:   "List the keystore files in a folder",
		Example: "  dbscp keys list\n  dbscp keys list --dir keys --json",
		Args:    cobra.NoArgs,
	}
	flag := addKeyDir(c)
	c.RunE = func(c *cobra.Command, _ []string) error {
		dir, err := flag.resolve()
		if err != nil {
			return err
		}
		files, skipped, err := wallet.List(dir)
		if err != nil {
			return err
		}
		for _, reason := range skipped {
			warn(c, "%v", reason)
		}
		return result(c, files, func(t table) {
			if len(files) == 0 {
				t.row("There is no keystore in " + dir + ": make one with dbscp keys new.")
			}
			for _, file := range files {
				if file.Address == nil {
					t.row("(address not recorded)", file.Path)
				} else {
					t.row(file.Address, file.Path)
				}
			}
		})
	}
	return c
}
