package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/tools/devnet"
)

// validatorsOnProtocol1 moves into a new folder that has their homes. Its epochs are as short as can be.
func validatorsOnProtocol1(t *testing.T, validators int) {
	t.Chdir(t.TempDir())
	options := devnet.Options{Protocol: 1, Validators: validators, FullNodes: 1, EpochTime: time.Second, Edit: func(g *hashchain.Genesis) {
		g.Params.KeyEpochs, g.Params.Lambda = 64, 50
	}}
	if _, err := devnet.Write(t.Context(), ".", options, nil); err != nil {
		t.Fatal(err)
	}
}

func (n *runningNode) awaitLog(t *testing.T, text string) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !strings.Contains(n.logged(), text); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("the log lacks %q:\n%s", text, n.logged())
		}
	}
}

func (n *runningNode) shows(t *testing.T, series ...string) {
	t.Helper()
	response, err := http.Get(n.field("rpc") + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	text, err := io.ReadAll(response.Body)
	if err := errors.Join(err, response.Body.Close()); err != nil {
		t.Fatal(err)
	}
	for _, line := range series {
		if !strings.Contains(string(text), "\n"+line) {
			t.Errorf("the metrics lack %s", line)
		}
	}
}

func TestANetworkStartsOnTheProtocolAskedFor(t *testing.T) {
	t.Chdir(t.TempDir())
	for i, c := range []struct {
		flags string
		want  uint64
	}{{"", 2}, {"--protocol 1", 1}, {"--preset paper", 1}, {"--preset paper --protocol 2", 2}} {
		enter(t, fmt.Sprint("init --validators 1 --dir net", i), c.flags).succeeds()
		if g, err := genesisfile.Read(fmt.Sprint("net", i, "/genesis.json")); err != nil || g.Params.Version() != c.want {
			t.Errorf("%q does not give protocol %d: %v", c.flags, c.want, err)
		}
	}
	enter(t, "devnet --dir net1 --protocol 2").refuses(exitFailure, "made with --protocol 1")
	for _, command := range []string{"init --dir d", "devnet", "genesis assemble a", "bench throughput", "bench scaling", "params", "upgrade approve --home net1/node0"} {
		enter(t, command, "--protocol 9").refuses(exitUsage, "speaks protocols 1 to")
	}
}

func TestApprovingNeedsNoNodeAndSaysWhatItDoes(t *testing.T) {
	validatorsOnProtocol1(t, 2)
	const approve = "upgrade approve --home node0"
	plan := enter(t, approve, "--protocol 2 --set subsidy=50 --set epoch_time=90s --json").fields()["plan"].(string)
	enter(t, "upgrade approve --home node1 --set epoch_time=1m30s --set subsidy=50000000000gwei --protocol 2 --until-epoch 7").
		succeeds(plan, "protocol from 1 to 2", "subsidy from 100 coins to 50 coins", "until epoch 7 closes", "stop at the block that adopts it")

	before := textOf(t, "node0/approval.json")
	enter(t, approve).refuses(exitUsage, "give --protocol")
	enter(t, approve, "--set subsidi=1").refuses(exitUsage, `did you mean "subsidy"?`)
	enter(t, approve, "--protocol 2 --set protocol=1").refuses(exitUsage, "twice")
	enter(t, approve, "--protocol 1 --set subsidy=100").refuses(exitFailure, "already has these rules")
	enter(t, approve, "--set shards=8").refuses(exitFailure, "cannot change shards")
	enter(t, "upgrade approve --home absent --protocol 2").refuses(exitFailure, "not a node's home")
	enter(t, "upgrade withdraw --home absent").refuses(exitFailure, "not a node's home")
	if textOf(t, "node0/approval.json") != before {
		t.Error("a refused plan changed the approval")
	}

	saveText(t, "node0/rules.json", "garbage")
	for line, warning := range map[string]string{
		approve:                        "rules.json cannot be used",
		"upgrade approve --home node1": "replaces the approval of plan " + plan,
		"upgrade approve --home node2": "has no validator's keys",
	} {
		if r := enter(t, line, "--protocol 2").succeeds(); !strings.Contains(r.stderr, warning) {
			t.Errorf("%s warned %q", line, r.stderr)
		}
	}
	enter(t, "upgrade withdraw --home node0").succeeds("Withdrew the approval")
	enter(t, "upgrade withdraw --home node0").succeeds("approves no plan")
}

func TestARunningNodeFollowsItsApprovalAndTellsOfEachStep(t *testing.T) {
	validatorsOnProtocol1(t, 1)
	const approve = "upgrade approve --home node0"
	enter(t, approve, "--set subsidy=7").succeeds()
	rival := textOf(t, "node0/approval.json")
	saveText(t, "node0/approval.json", strings.Replace(rival, `"protocol": 1`, `"protocol": 2`, 1))
	saveText(t, "node0/rules.json", "")
	n := nodeInStep(t, "--home node0")
	rpc := "--rpc " + n.field("rpc")
	n.awaitLog(t, "does not match its hash")
	n.awaitLog(t, "wrote the rules afresh")
	n.shows(t, "dbscp_protocol 1", "dbscp_upgrade_approval_void 1")
	enter(t, "upgrade status", rpc).succeeds("none is proposed or adopted", "approval.json cannot be used")

	plan := enter(t, approve, "--protocol 2 --json").fields()["plan"].(string)
	n.awaitLog(t, "a plan is in effect")
	enter(t, "upgrade status", rpc).succeeds(plan, "in effect since epoch", "protocol from 1 to 2", "100% of the stake")
	enter(t, "status", rpc).succeeds("protocol 2")
	n.shows(t, "dbscp_protocol 2", "dbscp_upgrade_approval_void 0", `dbscp_upgrade_epoch{plan="`+plan+`",protocol="2",state="active"}`)
	enter(t, approve, "--protocol 2").refuses(exitFailure, "already adopted these rules")
	enter(t, approve, "--protocol 1").refuses(exitFailure, "cannot lower the protocol")
	enter(t, approve, "--set subsidy=7 --until-epoch 0").refuses(exitFailure, "already reached epoch")
	enter(t, "upgrade withdraw --home node0").succeeds("already adopted the plan")

	saveText(t, "node0/approval.json", rival)
	n.awaitLog(t, "approval counts for nothing: the plan replaces other rules")
}

func TestAnUnknownProtocolExitsWithTheStatusThatStopsRestarts(t *testing.T) {
	c := withDamageStatus(&cobra.Command{SilenceErrors: true, SilenceUsage: true, RunE: func(*cobra.Command, []string) error {
		return fmt.Errorf("halted: %w", &hashchain.UnknownProtocol{Protocol: 9, Epoch: 5})
	}})
	c.SetArgs([]string{"--damage-status", "3"})
	if err, ok := errors.AsType[statusError](c.Execute()); !ok || err.status != 3 || !strings.Contains(err.Error(), "protocol 9 from epoch 5") {
		t.Errorf("it ended with %v", err)
	}
}
