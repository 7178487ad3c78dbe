package home

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/descriptor"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
)

// SaveDescriptor keeps a copy of what the operator publishes, for the home to join by.
func (h Home) SaveDescriptor(d *descriptor.Descriptor) error {
	return local.WriteFile(h.Path(DescriptorFile), d.Encode(), 0o644)
}

// Described returns the home's descriptor, or nil if it has none. It refuses a genesis that does not
// list that very validator: on such a network the node would erase its keys as unused.
func (h Home) Described(g *hashchain.Genesis) (*descriptor.Descriptor, error) {
	d, err := descriptor.Read(h.Path(DescriptorFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if !slices.Contains(g.Validators, d.GenesisValidator) {
		return nil, fmt.Errorf("the genesis does not list the validator as %s describes it: assemble it again with that file, or join with a new --home", h.Path(DescriptorFile))
	}
	return d, nil
}
