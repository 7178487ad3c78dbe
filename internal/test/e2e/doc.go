// Package e2e tests the dbscp binary as operators run it: real processes, sockets and disks.
//
// The tests build the binary once, run on Linux, and are skipped under -short. Those that mount a
// small disk or make network namespaces need root, and skip without it. All their traffic stays on
// loopback or inside namespaces of their own. A failure shows the end of each node's log.
// DBSCP_E2E_SEED repeats the random choices of an earlier run.
package e2e
