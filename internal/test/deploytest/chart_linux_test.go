package deploytest

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/config/home"
)

const somePeer = "/dns4/seed.example/tcp/26600/p2p/12D3KooWGzh6kN1nTo3pVyEBaHqCdaJTaz3VQxNvbGBGqmvEvP2T"

func template(release, flags string) []string {
	return append([]string{"helm", "template", release, chart}, strings.Fields(flags)...)
}

func TestTheChartLintsForEachJob(t *testing.T) {
	begin(t)
	const everything = "--set=rpc.replicas=2,load.enabled=true,monitoring.podMonitor=true,monitoring.rules=true,monitoring.dashboard=true"
	run(t, "helm", "lint", "--strict", chart, everything)
	run(t, "helm", "lint", "--strict", chart, everything, "--set=join.genesisConfigMap=main,join.validators=1,join.peers={"+somePeer+"}")
}

func TestTheChartRefusesBadValuesAndNamesThem(t *testing.T) {
	begin(t)
	const joins = "--set=join.genesisConfigMap=main "
	for flags, cause := range map[string]string{
		"--set=testnet.validators=0":                  "/testnet/validators",
		"--set=testnet.shards=1":                      "/testnet/shards",
		"--set=testnet.preset=main":                   "'dev', 'wan', 'paper'",
		"--set=testnet.epochTime=soon":                "/testnet/epochTime",
		"--set=validators=7":                          "'validators' not allowed",
		"--set=settings.log_level=loud":               "/settings/log_level",
		"--set=storage.size=20":                       "/storage/size",
		"--set=load.rate=0":                           "/load/rate",
		"--set=join.peers={" + somePeer + "}":         "needs its genesis",
		"--set=join.genesis=genesis.json":             "use --set-file",
		joins + "--set=join.genesis=x":                "not both",
		joins + "--set=join.peers={seed:26600}":       "/join/peers/0",
		joins + "--set=join.validators=1":             "join.peers needs",
		joins + "--set=join.peers={" + somePeer + "}": "nothing to run",

		// Each of these is a way in which a chart could give two pods one home.
		"--set=settings.home=/tmp":               "'home' not allowed",
		"--set=rpc.settings.self=a":              "'self' not allowed",
		"--set=storage.existingClaim=shared":     "'existingClaim' not allowed",
		"--set=storage.accessMode=ReadWriteMany": "/storage/accessMode",
		"--set=fullnameOverride=other":           "'fullnameOverride' not allowed",
	} {
		refused(t, cause, template("lab", flags)...)
	}
	refused(t, "up to 40", template(strings.Repeat("a", 41), "")...)
}

func TestTheBudgetKeepsAQuorumAndAStorerAtEverySize(t *testing.T) {
	begin(t)
	for _, c := range []struct{ validators, storers, spare int }{{1, 3, 0}, {3, 3, 0}, {4, 3, 1}, {6, 3, 1}, {7, 3, 2}, {100, 3, 2}, {100, 1, 1}, {100, 50, 33}} {
		rendered := run(t, template("lab", fmt.Sprintf("--set=testnet.validators=%d,testnet.minStorers=%d", c.validators, c.storers))...)
		kept, _ := strconv.Atoi(regexp.MustCompile(`minAvailable: (\d+)`).FindStringSubmatch(rendered)[1])
		if rolls := strings.Contains(rendered, "type: RollingUpdate"); kept != c.validators-c.spare || 3*kept <= 2*c.validators || rolls != (c.spare > 0) {
			t.Errorf("%+v: the budget keeps %d, and it is %v that an update rolls", c, kept, rolls)
		}
	}
}

func TestTheChartsSettingsAreTheNodes(t *testing.T) {
	begin(t)
	var schema struct {
		Definitions struct {
			Settings struct {
				Properties map[string]struct{ Enum []string }
			}
		}
	}
	must(t, json.Unmarshal([]byte(textOf(t, chart+"/values.schema.json")), &schema))
	for key, property := range schema.Definitions.Settings.Properties {
		i := slices.IndexFunc(home.AllSettings, func(s home.Setting) bool { return s.Key == key })
		if i < 0 || slices.ContainsFunc(property.Enum, func(value string) bool { return new(home.Settings).Set(key, value) != nil }) {
			t.Errorf("the node does not take %s as %v", key, property.Enum)
		}
	}
	// Helm reads a file's numbers as floats, which it would print as 1e+07.
	values := fileOf(t, "values.yaml", "{testnet: {chainId: 4503599627370495}, settings: {prune_epochs: 10000000, follow: [0, 2], relay: false}}")
	rendered := run(t, template("lab", "--values="+values)...)
	for _, flag := range []string{"--chain-id=4503599627370495", "--prune-epochs=10000000", "--follow=0,2", "--relay=false"} {
		if !strings.Contains(rendered, flag) {
			t.Errorf("no node is given %s", flag)
		}
	}
}
