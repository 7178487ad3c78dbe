package deploytest

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

func TestTheAlertsFireWhenTheyShouldAndOnlyThen(t *testing.T) {
	begin(t)
	run(t, "promtool", "test", "rules", chart+"/monitoring/alerts_test.yaml")
	tests := textOf(t, chart+"/monitoring/alerts_test.yaml")
	for _, alert := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(textOf(t, chart+"/monitoring/alerts.yaml"), -1) {
		if !strings.Contains(tests, `alertname="`+alert[1]+`"`) {
			t.Errorf("no test makes %s fire", alert[1])
		}
	}
}

// prometheus is the URL of its API.
type prometheus string

func (p prometheus) ask(path string, data any) error {
	body, err := get(string(p) + path)
	if err != nil {
		return err
	}
	return json.Unmarshal([]byte(body), &struct{ Data any }{data})
}

// hasData returns an error unless a query gives a series.
func (p prometheus) hasData(query string) error {
	var data struct{ Result []any }
	if err := p.ask("query?query="+url.QueryEscape(query), &data); err != nil {
		return err
	}
	if len(data.Result) == 0 {
		return fmt.Errorf("%s gives nothing", query)
	}
	return nil
}

// checkMonitoring starts the profile's Prometheus, for which this machine's program stands in, and asks it every query.
func checkMonitoring(t *testing.T, p *project) {
	program, err := exec.LookPath("prometheus")
	must(t, err)
	libraries, _ := attempt("", "ldd", program) // a static program has none
	files := append(regexp.MustCompile(`/\S+`).FindAllString(libraries, -1), program)
	files = append(files, strings.Fields(run(t, append([]string{"realpath"}, files...)...))...)
	name := regexp.MustCompile(`\S*prometheus:\S+`).FindString(p.run("config", "--images"))
	importImage(t, "docker.io/"+name, append(files, "/lib", "/lib64"), fmt.Sprintf("ENTRYPOINT [%q]", program))
	p.run("up", "--detach", "--no-build", "--pull=never", "prometheus")
	server := prometheus("http://" + inspect(t, "dbscp-prometheus-1", addressFormat) + ":9090/api/v1/")
	await(t, "four targets", func() error { return server.hasData(`sum(up{job="dbscp"}) == 4`) })

	// Some series exist only while a plan is proposed, or a validator is away.
	p.run("exec", "-T", "node1", "dbscp", "upgrade", "approve", "--set=seats=149")
	p.run("stop", "node3")
	for _, alert := range []string{"DbscpNodeDown", "DbscpQuorumAtRisk"} {
		await(t, alert, func() error { return server.hasData(`ALERTS{alertname="` + alert + `"}`) })
	}
	queries := append(dashboardQueries(t), alertQueries(t, server)...)
	await(t, fmt.Sprint(len(queries), " queries"), func() (err error) {
		for _, query := range queries {
			// A margin comes with the first segment, for which this network may be too young.
			if strings.Contains(query, "dbscp_archive_margin") {
				query = "(" + query + ") or absent(dbscp_archive_margin)"
			}
			err = errors.Join(err, server.hasData(query))
		}
		return err
	})
}

// dashboardQueries returns them as Grafana would ask them.
func dashboardQueries(t *testing.T) (queries []string) {
	var dashboard struct {
		Templating struct {
			List []struct{ Type, Query string }
		}
		Panels []struct {
			Type, Title string
			Targets     []struct{ Expr string }
		}
	}
	text := strings.NewReplacer("$network", "compose", "$instance", ".*", "$__rate_interval", "1m").Replace(textOf(t, chart+"/monitoring/dashboard.json"))
	must(t, json.Unmarshal([]byte(text), &dashboard))
	for _, variable := range dashboard.Templating.List {
		if variable.Type == "query" {
			queries = append(queries, regexp.MustCompile(`^label_values\((.*), (\w+)\)$`).ReplaceAllString(variable.Query, `count by ($2) ($1) unless on ($2) vector(0)`))
		}
	}
	for _, panel := range dashboard.Panels {
		if panel.Type != "row" && len(panel.Targets) == 0 {
			t.Errorf("the panel %s has no query", panel.Title)
		}
		for _, target := range panel.Targets {
			queries = append(queries, target.Expr)
		}
	}
	return queries
}

// alertQueries returns the loaded rules with a sum for each comparison. Such a query gives data whatever the values,
// if each of its series exists and their labels match.
func alertQueries(t *testing.T, server prometheus) (queries []string) {
	var loaded struct {
		Groups []struct {
			Rules []struct{ Query, LastError string }
		}
	}
	must(t, server.ask("rules", &loaded))
	always := strings.NewReplacer(" == ", " + ", " < ", " + ", " > ", " + ", " unless ", " and ")
	for _, group := range loaded.Groups {
		for _, rule := range group.Rules {
			if rule.LastError != "" {
				t.Errorf("%s: %s", rule.Query, rule.LastError)
			}
			queries = append(queries, always.Replace(rule.Query))
		}
	}
	if want := strings.Count(textOf(t, chart+"/monitoring/alerts.yaml"), "- alert:"); len(queries) != want {
		t.Errorf("Prometheus has %d of the %d rules", len(queries), want)
	}
	return queries
}
