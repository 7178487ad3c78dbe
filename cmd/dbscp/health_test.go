package main

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
)

func TestHealthPassesOnlyWhenEveryNodeIsReady(t *testing.T) {
	loneValidator(t)
	n := nodeInStep(t, "--home node0")
	url := n.field("rpc")
	enter(t, "health --wait 1m --rpc", url).succeeds(url + " ok")

	var asked atomic.Int32
	slow := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if asked.Add(1) <= 2 {
			http.Error(w, "syncing", http.StatusServiceUnavailable)
		} else {
			http.Error(w, "ok", http.StatusOK)
		}
	}))
	defer slow.Close()
	enter(t, "health --rpc", url+","+slow.URL).refuses(exitFailure, slow.URL+" is not ready: syncing")
	enter(t, "health --json --wait 1m --rpc", url+","+slow.URL).succeeds(`"ready":true`)

	stranger := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	enter(t, "health --rpc", stranger.URL).refuses(exitFailure, "no dbscp node")
	stranger.Close()
	enter(t, "health --rpc", stranger.URL).refuses(exitFailure, "no node answers")
	enter(t, "health --rpc=").refuses(exitUsage, "names no node")
}
