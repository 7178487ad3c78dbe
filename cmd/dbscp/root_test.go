package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	var visit func(*cobra.Command)
	visit = func(c *cobra.Command) {
		enter(t, strings.TrimPrefix(c.CommandPath(), "dbscp"), "--help").succeeds("Examples: ", "--json")
		for _, sub := range c.Commands() {
			visit(sub)
		}
	}
	root := newRootCommand()
	addHelp(root)
	visit(root)
	enter(t, "help stake create").succeeds("Registers the node")
}

func TestWrongUsageExitsWith2AndWritesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	const operator = "--operator 0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266"
	for line, cause := range map[string]string{
		"stauts":                             `did you mean "status"?`,
		"genesis asemble":                    `did you mean "assemble"?`,
		"status extra":                       "wrong number of arguments: the usage is dbscp status",
		"help stauts":                        `did you mean "status"?`,
		"help stake creat":                   `did you mean "create"?`,
		"stake --json":                       "a command is missing",
		"keys new --dir d --keystore k":      "not both",
		"status --rpc ftp://127.0.0.1":       "it must be a URL",
		"init":                               `"dir" not set`,
		"init --dir d --shard 3":             "did you mean --shards?",
		"init --dir d --shards 1":            "it must be from 2 to 256",
		"init --dir d --shards many":         `invalid argument "many"`,
		"init --dir d --validators 0":        "--validators must be above zero",
		"init --dir d --epoch-time 10ms":     "epoch_time is 10ms",
		"init --dir d --preset main":         "dev, wan, paper",
		"init --dir d --base-port 65535":     "the base port is 65535",
		"node":                               `"home" not set`,
		"node --home=":                       "--home",
		"node --home h --sync fast":          "it must be one of leap, blocks",
		"repair --home h --peers nowhere":    "is not of the form",
		"verify":                             `"home" not set`,
		"join --home h --genesis g":          `"peer" not set`,
		"join --home h --genesis g --peer x": "is not of the form",
		"replay":                             "the usage is dbscp replay FILE",
		"params --faulty 2":                  "it must be from 0 to 1",
		"params --seats 1":                   "seats is 1",
		"genesis assemble":                   "assemble DESCRIPTOR...",
		"genesis assemble a --time noon":     "--time",
		"genesis assemble a --chain-id 0":    "chain_id is 0",
		"genesis assemble a --fund 0x1":      "ADDRESS=AMOUNT",
		"genesis describe --home h --stake 5 --address 127.0.0.1:1 --operator 0x12":                                 "40 hexadecimal digits",
		"genesis describe --home h --stake 5 --address 127.0.0.1:1 " + strings.Replace(operator, "2266", "2267", 1): "checksum",
		"genesis describe --home h --stake 0 --address 127.0.0.1:1 " + operator:                                     "at least one coin",
		"genesis describe --home h --stake 5 --address 0.0.0.0:1 " + operator:                                       "that the other nodes can reach",
	} {
		enter(t, line).refuses(exitUsage, cause)
	}
	if left, _ := filepath.Glob("*"); len(left) > 0 {
		t.Errorf("they wrote %v", left)
	}
}

func TestTheShellCompletesAFlagsChoices(t *testing.T) {
	for line, want := range map[string]string{"init --preset=": "dev wan paper", "stake create --role=": "senate house", "node --sync=": "leap blocks"} {
		enter(t, cobra.ShellCompRequestCmd, line).succeeds(want)
	}
}

func TestParamsWarnsOnlyOfUnsafeCommittees(t *testing.T) {
	safe, paper := enter(t, "params --json"), enter(t, "params --json --shares-per-shard 150 --seats 16")
	if got := safe.fields(); got["quorum"] != 101.0 || got["forged"].(float64) > 1e-15 || safe.stderr != "" {
		t.Errorf("the defaults give %v, %s", got, safe.stderr)
	}
	if got := paper.fields(); got["forged"].(float64) < 1e-3 || !strings.HasPrefix(paper.stderr, "warning: ") {
		t.Errorf("the paper's give %v, %s", got, paper.stderr)
	}
}

func TestVersionIsTheSameInEveryForm(t *testing.T) {
	version := enter(t, "version --json").fields()["version"].(string)
	enter(t, "version").succeeds("dbscp " + version)
	enter(t, "--version").succeeds("dbscp " + version)
	enter(t, "--version --json").succeeds(`"version":"` + version)
}

func TestADryRunReadsATraceAndNamesABrokenRow(t *testing.T) {
	t.Chdir(t.TempDir())
	a, b := "0x"+strings.Repeat("a", 40), "0x"+strings.Repeat("b", 40)
	rows := "from,to,value\n" + a + "," + b + ",5\n" + a + ",,1\n"
	saveText(t, "trace.csv", rows)
	if got := enter(t, "replay trace.csv --dry-run --json").fields(); got["rows"] != 2.0 || got["transfers"] != 1.0 || got["value"] != "5" {
		t.Errorf("got %v", got)
	}
	saveText(t, "trace.csv", rows+a+","+b+",lots\n")
	enter(t, "replay trace.csv --dry-run").refuses(exitFailure, "line 4")
	enter(t, "replay missing.csv --dry-run").refuses(exitFailure, "missing.csv")
}
