package main

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/config/preset"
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
	enter(t, "balance", preset.DevAddress(0).Hex()).refuses(exitFailure, "no node answers")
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

func TestAMistypedVariableIsPointedOut(t *testing.T) {
	for name, want := range map[string]string{
		"DBSCP_SEETS": "did you mean DBSCP_SEATS?", "DBSCP_LOGLEVEL": "did you mean DBSCP_LOG_LEVEL?", "dbscp_seats": "did you mean DBSCP_SEATS?",
		"DBSCP_KEYSTORE": "", // another command's
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv(name, "secret")
			r := enter(t, "params").succeeds()
			if !strings.Contains(r.stderr, want) || strings.Contains(r.stderr, name) != (want != "") || strings.Contains(r.stderr, "secret") {
				t.Errorf("the warning is %q, want %q", r.stderr, want)
			}
		})
	}
	t.Setenv("DBSCP_PEER", "as join takes it")
	if r := enter(t, "node --home", t.TempDir()); !strings.Contains(r.stderr, "did you mean DBSCP_PEERS?") {
		t.Errorf("node says %q", r.stderr)
	}
}

func TestAnEmptyVariableClearsASettingThatCanBeEmpty(t *testing.T) {
	for _, name := range []string{"DBSCP_PEERS", "DBSCP_CHECKPOINT", "DBSCP_RPC", "DBSCP_HOME"} {
		t.Setenv(name, "")
	}
	var stderr strings.Builder
	c := newRepairCommand()
	c.SetErr(&stderr)
	if err := readEnvironment(c, nil); err != nil {
		t.Fatal(err)
	}
	got, err := settingFlags(c)
	if want := map[string]string{"peers": "", "checkpoint": ""}; err != nil || !maps.Equal(got, want) || !strings.Contains(stderr.String(), "DBSCP_RPC is empty") {
		t.Errorf("got %v, %v, and the warning %q", got, err, &stderr)
	}
}
