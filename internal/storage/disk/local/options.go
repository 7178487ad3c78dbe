package local

import (
	"fmt"
	"log/slog"
	"math"
	"strings"
	"sync/atomic"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"
	"github.com/dgraph-io/badger/v4/skl"

	"github.com/dbscp/dbscp/internal/storage/disk"
)

const (
	// batchBytes is the largest batch as Badger weighs it, with the entry that closes it: at the largest
	// node of a skiplist for each entry, and at its own bytes with up to 24 more for each.
	batchBytes = max((disk.MaxBatchEntries+2)*skl.MaxNodeSize, disk.MaxBatchBytes+(disk.MaxBatchEntries+2)*24)
	// memTableBytes is the least that holds it, since Badger gives one transaction 15%.
	memTableBytes   = int64(batchBytes)*100/15 + 1
	blockCacheBytes = 8 << 20
	valueLogBytes   = 32 << 20 // for each file, of which a start reads the last; also the limit of one value
	levelZeroTables = 2        // few, so that compacting them fits in the reserve
	levelZeroStall  = 6
)

func badgerOptions(dir string, log badger.Logger) badger.Options {
	return badger.DefaultOptions(dir).
		WithLogger(log).
		WithSyncWrites(true).
		WithDetectConflicts(false).
		WithMetricsEnabled(false).
		WithBypassLockGuard(true). // lockFolder does it, before the folder is tidied
		WithMemTableSize(memTableBytes).
		WithNumMemtables(1).
		WithNumCompactors(2).
		WithNumLevelZeroTables(levelZeroTables).
		WithNumLevelZeroTablesStall(levelZeroStall).
		WithCompactL0OnClose(true).
		WithCompression(options.Snappy).
		WithBlockCacheSize(blockCacheBytes).
		WithValueThreshold(disk.LargeValue).
		WithValueLogFileSize(valueLogBytes).
		WithVerifyValueChecksum(true)
}

// withoutCompaction opens a database only to flush its logs, which takes little room whatever its size.
func withoutCompaction(opts badger.Options) badger.Options {
	return opts.WithNumCompactors(0).WithCompactL0OnClose(false).WithNumLevelZeroTablesStall(math.MaxInt)
}

// badgerLog passes on Badger's errors, and remembers a failed sync of the value log,
// which Badger logs but does not return.
type badgerLog struct {
	log        *slog.Logger
	syncFailed atomic.Pointer[string]
}

func (l *badgerLog) Errorf(format string, args ...any) {
	message := strings.TrimSpace(fmt.Sprintf(format, args...))
	if strings.Contains(format, "curlf sync") {
		l.syncFailed.Store(&message)
	}
	l.log.Error("database fault", "detail", message)
}

func (l *badgerLog) Warningf(format string, args ...any) {
	l.log.Debug("database warning", "detail", strings.TrimSpace(fmt.Sprintf(format, args...)))
}

func (*badgerLog) Infof(string, ...any)  {}
func (*badgerLog) Debugf(string, ...any) {}
