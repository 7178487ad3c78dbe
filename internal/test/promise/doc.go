// Package promise has the tests of what a release promises: that programs written against its Go API
// keep compiling, and that whatever was stored with it keeps opening.
//
// testdata/api.txt records the exported API. To add to it, run
//
//	go test ./internal/test/promise -run API -update
//
// which never removes a line. testdata/v1 holds what version 1 of each format stored. It never changes.
package promise
