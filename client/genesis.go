package client

import (
	"bytes"
	"fmt"
	"io"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/strictjson"
	"github.com/dbscp/dbscp/internal/textfile"
)

const genesisFormat = 1

// readGenesis does not use package genesisfile, which also writes, and so imports the node's disk.
func readGenesis(data []byte) (*hashchain.Genesis, error) {
	text, err := io.ReadAll(textfile.NewReader(bytes.NewReader(data)))
	if err != nil {
		return nil, err
	}
	var file struct {
		Format uint64 `json:"format"`
		hashchain.Genesis
	}
	err = strictjson.Decode(text, &file)
	if file.Format > genesisFormat || err == nil && file.Format != genesisFormat {
		return nil, fmt.Errorf("it has format %d, and this client reads format %d", file.Format, genesisFormat)
	} else if err != nil {
		return nil, err
	}
	return &file.Genesis, file.Check()
}
