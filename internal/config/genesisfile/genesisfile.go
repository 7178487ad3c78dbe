// Package genesisfile reads and writes genesis.json.
package genesisfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/config/strictjson"
	"github.com/dbscp/dbscp/internal/config/usertext"
)

const (
	// A file's format is the number of its protocol, so that an older program says what it lacks.
	format = legacy.Latest
	// maxBytes leaves room for a few million accounts, in UTF-16.
	maxBytes = 1 << 30
)

type file struct {
	Format uint64 `json:"format"`
	hashchain.Genesis
}

// Read reads and checks a genesis file, however an editor has saved it.
func Read(path string) (*hashchain.Genesis, error) {
	g, _, err := read(path)
	return g, err
}

// Inspect is [Read], with a warning for each thing in the file that is allowed but looks like a slip.
func Inspect(path string) (*hashchain.Genesis, []string, error) {
	g, text, err := read(path)
	return g, doubts(path, text), err
}

func read(path string) (*hashchain.Genesis, []byte, error) {
	text, err := usertext.ReadFile(path, maxBytes)
	if err != nil {
		return nil, nil, err
	}
	g, err := decode(text)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return g, text, nil
}

// Parse is [Read] for a file's bytes.
func Parse(saved []byte) (*hashchain.Genesis, error) {
	text, err := io.ReadAll(usertext.NewReader(bytes.NewReader(saved)))
	if err != nil {
		return nil, err
	}
	return decode(text)
}

func decode(data []byte) (*hashchain.Genesis, error) {
	var f file
	if err := strictjson.DecodeFormat(data, &f, format); err != nil {
		return nil, err
	}
	return &f.Genesis, f.Check()
}

// Encode returns the text of a genesis file.
func Encode(g *hashchain.Genesis) []byte {
	f := file{g.Params.Version(), *g}
	f.Params = g.Params.Under(f.Format)
	if f.Accounts == nil {
		f.Accounts = []hashchain.GenesisAccount{}
	}
	data, _ := json.MarshalIndent(f, "", "  ") // every field has an encoding
	return append(data, '\n')
}
