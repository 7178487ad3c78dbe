package promise

import (
	"bytes"
	"testing"

	"github.com/dbscp/dbscp/client"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/descriptor"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
)

func TestAReleasedGenesisKeepsItsHashAndItsProtocol(t *testing.T) {
	for _, released := range []struct {
		sample
		protocol uint64
		hash     string
	}{
		{first, 1, "0xb6903fa396f34a782e7d362396626901da4fe4926d3fb370cbb86558ce2340ab"},
		{begun, 2, "0xee79d5be855c3775afe34569d41c745427ea47b241740f24d5c563464fb8230f"},
	} {
		file := released.read(t, "genesis.json")
		g := must[*hashchain.Genesis](t)(client.ParseGenesis(file))
		if g.Hash().Hex() != released.hash || g.Params.Version() != released.protocol {
			t.Errorf("%s has the hash %v, and protocol %d", released.sample, g.Hash(), g.Params.Version())
		}
		if again := genesisfile.Encode(g); !bytes.Equal(again, file) {
			t.Errorf("%s is written again as\n%s", released.sample, again)
		}
	}
}

func TestAReleasedDescriptorStillBearsItsSignature(t *testing.T) {
	if d, err := descriptor.Read("testdata/v2/descriptor.json"); err != nil || d.Name != "Zoë" {
		t.Errorf("it reads as %+v, %v", d, err)
	}
}
