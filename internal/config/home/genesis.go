package home

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
)

// WriteGenesis writes a genesis file. It never replaces one that differs, which a network may be running on.
func WriteGenesis(path string, g *hashchain.Genesis) error {
	data := genesisfile.Encode(g)
	old, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return local.WriteFile(path, data, 0o644)
	case err == nil && !bytes.Equal(old, data):
		return fmt.Errorf("%s already exists and differs, and a genesis is never overwritten: remove it, or name another file", path)
	}
	return err
}
