package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/devkeys"
)

func TestAFlagComesBeforeItsVariable(t *testing.T) {
	t.Setenv("DBSCP_SHARES_PER_SHARD", "150")
	t.Setenv("DBSCP_SEATS", "20")
	t.Setenv("DBSCP_JSON", "true")
	if got := enter(t, "params --seats 16").fields(); got["shares_per_shard"] != 150.0 || got["seats"] != 16.0 {
		t.Errorf("got %v", got)
	}
	t.Setenv("DBSCP_SEATS", "many")
	enter(t, "params").refuses(exitUsage, "DBSCP_SEATS")
}

func TestAVariableYieldsToAFlagThatItConflictsWith(t *testing.T) {
	t.Chdir(t.TempDir())
	node := httptest.NewServer(http.NotFoundHandler())
	defer node.Close()
	saveText(t, "password", "secret")
	t.Setenv("DBSCP_RPC", node.URL)
	t.Setenv("DBSCP_KEYSTORE", "operator.json")
	t.Setenv("DBSCP_GENESIS", "genesis.json")
	enter(t, "stake settle --dev-account 0").refuses(exitFailure, "no node answers")
	enter(t, "balance", devkeys.Address(0).Hex()).refuses(exitFailure, "no node answers")
	enter(t, "keys new --dir keys --light-kdf --password-file password").succeeds("keystore keys/UTC")
	t.Setenv("DBSCP_DEV_ACCOUNT", "0")
	enter(t, "stake settle --keystore typed.json").refuses(exitFailure, "typed.json")
	enter(t, "stake settle").refuses(exitUsage, "exactly one")
}

func TestAnErrorNamesTheVariableBehindIt(t *testing.T) {
	loneValidator(t)
	other := httptest.NewServer(http.NotFoundHandler())
	defer other.Close()
	t.Setenv("DBSCP_RPC", other.URL) // as it is for the commands that call another node
	enter(t, "node --home node0 --listen 127.0.0.1:0").refuses(exitFailure, "--rpc comes from the variable DBSCP_RPC")
	t.Setenv("DBSCP_SYNC", "fast")
	if r := enter(t, "node --home node0").refuses(exitUsage, "DBSCP_SYNC"); strings.Contains(r.stderr, "DBSCP_RPC") {
		t.Errorf("a variable that is not at fault was blamed: %s", r.stderr)
	}
}
