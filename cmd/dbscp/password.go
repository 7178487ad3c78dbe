package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/dbscp/dbscp/internal/tools/wallet"
)

// passwordFlag is --password-file, for which a prompt stands in.
type passwordFlag struct{ file string }

func addPasswordFlag(c *cobra.Command) *passwordFlag {
	f := &passwordFlag{}
	c.Flags().StringVar(&f.file, "password-file", "", "file whose first line is the keystore's password; without it you are asked")
	return f
}

func (f *passwordFlag) read(c *cobra.Command) (string, error) {
	if f.file != "" {
		return wallet.ReadPassword(f.file)
	}
	return askSecret(c, "Password: ")
}

// choose is read for a new keystore, whose password is typed twice.
func (f *passwordFlag) choose(c *cobra.Command) (string, error) {
	password, err := f.read(c)
	if err != nil || f.file != "" {
		return password, err
	}
	again, err := askSecret(c, "Repeat it: ")
	if err == nil && again != password {
		err = errors.New("the two passwords differ, so nothing was written")
	}
	return password, err
}

// terminalInput returns standard input's descriptor, and whether a person is typing there.
func terminalInput(c *cobra.Command) (int, bool) {
	file, ok := c.InOrStdin().(*os.File)
	if !ok {
		return 0, false
	}
	return int(file.Fd()), term.IsTerminal(int(file.Fd()))
}

// askSecret reads a line from the terminal without echo.
func askSecret(c *cobra.Command, prompt string) (string, error) {
	fd, ok := terminalInput(c)
	if !ok {
		return "", usagef("there is no terminal to ask for the password on: give --password-file FILE")
	}
	state, err := term.GetState(fd)
	if err != nil {
		return "", err
	}
	fmt.Fprint(c.ErrOrStderr(), prompt)
	defer fmt.Fprintln(c.ErrOrStderr())
	var secret []byte
	typed := make(chan error, 1)
	go func() {
		var err error
		secret, err = term.ReadPassword(fd)
		typed <- err
	}()
	select {
	case err := <-typed:
		return string(secret), err
	case <-c.Context().Done(): // the read cannot be stopped, so the echo is turned back on here
		return "", errors.Join(c.Context().Err(), term.Restore(fd, state))
	}
}
