package p2p

import (
	"fmt"

	"github.com/dbscp/dbscp/internal/base/link"
)

// NamedAddress is [Address] for a node that has a host name.
func NamedAddress(key link.Peer, name string, port uint16) string {
	return fmt.Sprintf("/dns4/%s/tcp/%d/p2p/%s", name, port, idOf(key))
}
