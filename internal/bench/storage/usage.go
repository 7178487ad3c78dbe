package storage

import (
	"os"
	"path/filepath"
	"syscall"

	"github.com/dbscp/dbscp/internal/bench/cluster"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
)

// Split is where the bytes of the mean node are.
type Split struct {
	HashChain    int64 `json:"hash_chain"`
	Transactions int64 `json:"transactions"`
	State        int64 `json:"state"`
	Indexes      int64 `json:"indexes"`
	Held         int64 `json:"held"`
	Archive      int64 `json:"archive"`
	Genesis      int64 `json:"genesis"` // the file, which lists the funded senders
	Other        int64 `json:"other"`   // keys, settings, folders, and the unused ends of the database's disk blocks
}

// usage is the disk of a stopped network's mean node.
type usage struct {
	total, most   int64 // allocated, to the mean and to the largest home
	held, genesis int64
	archive       int64
	parts         map[store.Part]int64 // of the lengths of the database's files
}

func (u *usage) database() (bytes int64) {
	for _, part := range u.parts {
		bytes += part
	}
	return bytes
}

func (u *usage) split() Split {
	p := u.parts
	return Split{
		HashChain: p[store.BeaconBlocks] + p[store.KeyProofs] + p[store.Snapshots], Transactions: p[store.TxBlocks],
		State: p[store.Accounts], Indexes: p[store.TxIndex] + p[store.HistoryIndex],
		Held: u.held, Archive: u.archive, Genesis: u.genesis, Other: u.total - u.database() - u.held - u.archive - u.genesis,
	}
}

func measure(c *cluster.Cluster) (*usage, error) {
	u, homes := &usage{parts: map[store.Part]int64{}}, c.Homes()
	for _, h := range homes {
		var total int64
		for _, bytes := range h.Usage() {
			total += bytes
		}
		u.total, u.most = u.total+total, max(u.most, total)
		_, held, err := sizes(h.Path(home.HeldDir), "*")
		if err != nil {
			return nil, err
		}
		_, genesis, err := sizes(h.Path(), home.GenesisFile)
		if err != nil {
			return nil, err
		}
		_, pieces, err := sizes(h.Path(home.ArchiveDir), "*")
		if err != nil {
			return nil, err
		}
		u.held, u.archive, u.genesis = u.held+held, u.archive+pieces, u.genesis+genesis
		if err := attribute(c, h, u.parts); err != nil {
			return nil, err
		}
	}
	n := int64(len(homes))
	u.total, u.held, u.archive, u.genesis = u.total/n, u.held/n, u.archive/n, u.genesis/n
	for part := range u.parts {
		u.parts[part] /= n
	}
	return u, nil
}

// attribute shares a database's files out among the parts. Large values are in the value log as they
// are. All else is compressed together in tables, which are shared by the bytes of keys and values.
func attribute(c *cluster.Cluster, h home.Home, parts map[store.Part]int64) error {
	all, _, err := sizes(h.Path(home.ChainsDir), "*")
	if err != nil {
		return err
	}
	logs, _, err := sizes(h.Path(home.ChainsDir), "*.vlog")
	if err != nil {
		return err
	}
	inLog, inTables := map[store.Part]int64{}, map[store.Part]int64{}
	err = c.Read(h, func(db disk.Database) error {
		return db.Scan(nil, nil, func(key, value []byte) bool {
			part := store.PartOf(key)
			if inTables[part] += int64(len(key)); len(value) < disk.LargeValue {
				inTables[part] += int64(len(value))
			} else {
				inLog[part] += int64(len(value))
			}
			return true
		})
	})
	shareOut(logs, inLog, parts)
	shareOut(all-logs, inTables, parts)
	return err
}

func shareOut(bytes int64, weights, parts map[store.Part]int64) {
	var total int64
	for _, weight := range weights {
		total += weight
	}
	for part, weight := range weights {
		parts[part] += int64(float64(bytes) * float64(weight) / float64(total))
	}
}

// sizes adds up the lengths of a folder's files that match a pattern, and what the disk has allocated to them.
func sizes(dir, pattern string) (length, allocated int64, err error) {
	const statBlock = 512
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if matches, _ := filepath.Match(pattern, entry.Name()); !matches {
			continue
		}
		info, err := entry.Info()
		if err != nil {
			return 0, 0, err
		}
		length, allocated = length+info.Size(), allocated+info.Sys().(*syscall.Stat_t).Blocks*statBlock
	}
	return length, allocated, err
}
