package main

import (
	"strings"
	"testing"
)

func TestTestnetRefusesHostsAndRulesThatMakeNoNetwork(t *testing.T) {
	t.Chdir(t.TempDir())
	for flags, cause := range map[string]string{
		"--self 127.0.0.1":                                          `"founders" not set`,
		"--self 127.0.0.1 --founders=":                              "names no host",
		"--self http://127.0.0.1 --founders 127.0.0.1":              "--self: ",
		"--self 127.0.0.1 --founders 127.0.0.1,localhost:26600":     "twice",
		"--self 127.0.0.1 --founders 127.0.0.1 --shards 1":          "it must be from 2 to 256",
		"--self 127.0.0.1 --founders 127.0.0.1 --sync fast":         "it must be one of leap, blocks",
		"--self 127.0.0.1 --founders 127.0.0.1 --chain-id 1e0":      "invalid argument",
		"--self 127.0.0.1 --founders 127.0.0.1 --preset production": "dev, wan, paper",
	} {
		enter(t, "testnet --home h", flags).refuses(exitUsage, cause)
	}
}

func TestJoinResumesOnlyTheSameNetwork(t *testing.T) {
	loneValidator(t)
	enter(t, "init --dir other --validators 1 --full-nodes 1").succeeds()
	_, address, _ := strings.Cut(textOf(t, "other/node1/config.toml"), `"/ip4`)
	address, _, _ = strings.Cut("/ip4"+address, `"`)
	join := "join --resume --home new --peer " + address
	enter(t, join, "--genesis genesis.json --base-port 30000").succeeds("Wrote new")
	before := textOf(t, "new/keys/node.key") + textOf(t, "new/config.toml")
	enter(t, join, "--genesis genesis.json").succeeds("Kept new", "127.0.0.1:30001")
	enter(t, join, "--genesis other/genesis.json").refuses(exitFailure, "belongs to the network with genesis")
	if textOf(t, "new/keys/node.key")+textOf(t, "new/config.toml") != before {
		t.Error("the home has changed")
	}
}
