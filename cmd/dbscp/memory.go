package main

import (
	"context"
	"time"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

const (
	// heapShare of a container's memory is Go's. The rest is for C, and for the database's mapped files.
	heapShare = 0.8
	// limitPoll is for a container that is resized while it runs.
	limitPoll = time.Minute
)

// followMemoryLimit makes Go collect garbage before the kernel would kill the process, unless GOMEMLIMIT is set.
// Go follows a cgroup's limit on cores by itself.
func followMemoryLimit(ctx context.Context) {
	// It fails where there are no cgroups, and so no limit to follow.
	_, _ = memlimit.Set(memlimit.WithRatio(heapShare), memlimit.WithRefreshInterval(ctx, limitPoll))
}
