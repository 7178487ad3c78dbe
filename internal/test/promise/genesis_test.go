package promise

import (
	"bytes"
	"testing"

	"github.com/dbscp/dbscp/client"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
)

func TestAReleasedGenesisKeepsItsHashAndMeansProtocol1(t *testing.T) {
	const released = "0xb6903fa396f34a782e7d362396626901da4fe4926d3fb370cbb86558ce2340ab"
	file := read(t, "genesis.json")
	g := must[*hashchain.Genesis](t)(client.ParseGenesis(file))
	if g.Hash().Hex() != released || g.Params.Version() != 1 {
		t.Errorf("it has the hash %v, and protocol %d", g.Hash(), g.Params.Version())
	}
	if again := genesisfile.Encode(g); !bytes.Equal(again, file) {
		t.Errorf("it is written again as\n%s", again)
	}
}
