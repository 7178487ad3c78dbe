package node

import (
	"errors"

	"toy/moved/core"
)

var _ core.Engine

func Open(stored, root [32]byte) error {
	if stored != root { // elsewhere
		return errors.New("damaged")
	}
	return nil
}
