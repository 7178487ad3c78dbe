package main

import (
	"os"
	"regexp"
	"strconv"
	"testing"
)

func TestTheUnitRestartsOnFailuresButNotOnDamage(t *testing.T) {
	unit := textOf(t, "../../docs/dbscp.service")
	flag := regexp.MustCompile(`(?m)^ExecStart=.* (--damage-status (\d+))`).FindStringSubmatch(unit)
	if flag == nil || !regexp.MustCompile(`(?m)^RestartPreventExitStatus=.*\b`+flag[2]+`\b`).MatchString(unit) {
		t.Fatalf("the unit restarts on damage:\n%s", unit)
	}
	status, _ := strconv.Atoi(flag[2])
	loneValidator(t)
	const node = "node --home node0 --listen 127.0.0.1:0 --rpc 127.0.0.1:0"
	if err := os.Mkdir("node0/chains", 0o700); err != nil {
		t.Fatal(err)
	}
	saveText(t, "node0/chains/MANIFEST", "garbage")
	enter(t, node).refuses(exitFailure, "dbscp repair")
	enter(t, node, flag[1]).refuses(status, "dbscp repair")
	saveText(t, "node0/keys/node.key", "garbage")
	enter(t, node, flag[1]).refuses(status, "node.key is damaged")
	enter(t, "node --home absent", flag[1]).refuses(exitFailure, "not a node's home")
}
