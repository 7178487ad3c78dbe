package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/dbscp/dbscp/internal/test/checks/disable/probe"
	"github.com/dbscp/dbscp/internal/tools/overlay"
)

// testTimeout ends a run that a disabled check has sent round in circles.
const testTimeout = "2m"

// tests is one package's test binary, with every check switchable.
type tests struct {
	binary string
	dir    string
	within []string
	// refusing is, by site, the tests in which it refuses something. No other can miss it.
	refusing  map[int][]string
	passAlone map[string]bool
}

var running = regexp.MustCompile(`^=== (?:RUN|CONT|NAME) +(\S+)`)

// survey builds a package's tests, and runs them with no check disabled to see which test meets which.
func survey(o *overlay.Overlay, pkg *packages.Package, within []string) (*tests, error) {
	t := &tests{filepath.Join(o.Dir, strings.ReplaceAll(pkg.PkgPath, "/", "_")), pkg.Dir, within, map[int][]string{}, map[string]bool{}}
	if err := o.Go("test", "-c", "-vet=off", "-ldflags=-s -w", "-o", t.binary, pkg.PkgPath).Run(); err != nil {
		return nil, fmt.Errorf("building the tests of %s: %w", pkg.PkgPath, err)
	}
	if _, err := os.Stat(t.binary); err != nil {
		return t, nil // the package has no tests
	}
	out, err := t.run("", "-test.v", "-test.parallel=1", "-test.run=^Test")
	if err != nil {
		return nil, fmt.Errorf("the tests of %s fail with no check disabled: %w: run go test there", pkg.PkgPath, err)
	}
	var test string
	for line := range strings.Lines(string(out)) {
		if match := running.FindStringSubmatch(line); match != nil {
			test = match[1]
		} else if _, name, found := strings.Cut(line, probe.Refused); found {
			if i, err := strconv.Atoi(strings.TrimSpace(name)); err == nil && !slices.Contains(t.refusing[i], test) {
				t.refusing[i] = append(t.refusing[i], test)
			}
		}
	}
	return t, nil
}

// killer returns the first test that fails while a site is disabled, or "" if none does.
func (t *tests) killer(site int) (string, error) {
	for _, test := range t.refusing[site] {
		only := "-test.run=^" + strings.ReplaceAll(regexp.QuoteMeta(test), "/", "$/^") + "$"
		if _, err := t.run(strconv.Itoa(site), "-test.failfast", only); err == nil {
			continue
		}
		if !t.passAlone[test] {
			if _, err := t.run("", only); err != nil {
				return "", fmt.Errorf("%s fails when it is run alone, with no check disabled: %w", test, err)
			}
			t.passAlone[test] = true
		}
		return test, nil
	}
	return "", nil
}

func (t *tests) run(disabled string, flags ...string) ([]byte, error) {
	command := exec.Command(t.binary, append(flags, "-test.short", "-test.timeout="+testTimeout)...)
	command.Dir = t.dir
	command.Env = append(os.Environ(), probe.Disabled+"="+disabled, probe.Within+"="+strings.Join(t.within, " "))
	return command.Output()
}
