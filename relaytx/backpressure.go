package relaytx

import "github.com/dbscp/dbscp/shard"

// lagHeights is how many beacon heights' worth of bundles, one from every source, make a lag.
const lagHeights = 8

// Lags reports whether leaders should hold back transfers to the inbox's shard.
func (in Inbox) Lags(n shard.Count) bool { return len(in) >= lagHeights*int(n) }

// Full reports whether the beacon refuses a block that sends to the inbox's shard. This bounds the
// inbox whatever leaders do, and leaves room for blocks that were built before it lagged.
func (in Inbox) Full(n shard.Count) bool { return len(in) >= 2*lagHeights*int(n) }
