package home

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestADifferentGenesisIsNeverOverwritten(t *testing.T) {
	g, path := chaintest.Genesis(4, 3), filepath.Join(t.TempDir(), GenesisFile)
	text := genesisfile.Encode(g)
	for range 2 {
		if err := WriteGenesis(path, g); err != nil {
			t.Fatal(err)
		}
	}
	g.Params.ChainID++
	err := WriteGenesis(path, g)
	if kept, _ := os.ReadFile(path); err == nil || !bytes.Equal(kept, text) {
		t.Errorf("writing another gave %v", err)
	}
}
