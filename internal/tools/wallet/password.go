package wallet

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/dbscp/dbscp/internal/config/usertext"
)

const maxPasswordBytes = 4 << 10

var errNoPassword = errors.New("the password is empty, which would leave the key unprotected: give one, on the first line if it is in a file")

// ReadPassword returns the first line of a file, however an editor has saved it. Spaces count.
func ReadPassword(path string) (string, error) {
	text, err := usertext.ReadFile(path, maxPasswordBytes)
	if err != nil {
		return "", fmt.Errorf("the password file: %w", err)
	}
	password := string(text)
	if end := strings.IndexAny(password, "\r\n"); end >= 0 {
		password = password[:end]
	}
	if !utf8.ValidString(password) {
		return "", fmt.Errorf("the password in %s is in an unknown encoding: save it as UTF-8", path)
	}
	return password, nil
}

// wrongPassword points out the slips that an editor does not show.
func wrongPassword(password string) error {
	switch {
	case password == "":
		return errors.New("wrong password: the one given is empty")
	case password != strings.TrimSpace(password):
		return errors.New("wrong password: the one given starts or ends with a space, which counts")
	}
	return errors.New("wrong password")
}
