// Package syncbench measures joining and restarting, with real nodes on loopback.
//
//	go test ./internal/test/syncbench -run '^$' -benchtime 1x -bench StateSync
//	go test ./internal/test/syncbench -run '^$' -benchtime 1x -bench BlockSync
//	go test ./internal/test/syncbench -run '^$' -benchtime 1x -bench Restart
//
// The chains are written straight to the serving nodes' databases, and do not grow meanwhile. The node
// that is measured has a process of its own. If SYNCBENCH_PROFILE names a file, it writes its CPU profile there.
package syncbench
