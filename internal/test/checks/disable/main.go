// Disable shows that no check can be dropped unnoticed. It finds every place where the node verifies a
// signature, a proof or a certificate, or compares roots and hashes. It makes each in turn pass whatever
// it is given, and exits with status 1 unless some test then fails.
//
//	go run ./internal/test/checks/disable [-list] [-v] [pattern]
//
// A check that the engine can reach is disabled only under the engine's own calls, and must be missed
// by package checks. Any other must be missed by the tests of its own package. The pattern, a regular
// expression, picks checks by the line that -list prints for each.
package main

import (
	"errors"
	"flag"
	"fmt"
	"go/types"
	"io"
	"os"
	"path/filepath"
	"regexp"

	"golang.org/x/tools/go/packages"

	"github.com/dbscp/dbscp/internal/tools/overlay"
)

type options struct {
	root          string
	pattern       *regexp.Regexp
	list, verbose bool
}

func main() {
	var o options
	flag.BoolVar(&o.list, "list", false, "print the checks, and run nothing")
	flag.BoolVar(&o.verbose, "v", false, "also print the test that misses each check")
	flag.Parse()
	var err error
	if o.pattern, err = regexp.Compile(flag.Arg(0)); err == nil {
		o.root, err = overlay.Root()
	}
	if err == nil {
		err = o.run(os.Stdout)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "disable:", err)
		os.Exit(1)
	}
}

func (o *options) run(out io.Writer) (err error) {
	p, err := load(o.root)
	if err != nil {
		return err
	}
	sites := p.find()
	files, err := rewrite(sites)
	if err != nil {
		return err
	}
	build, err := overlay.New(o.root, files)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, build.Close()) }()

	surveyed := map[*packages.Package]*tests{}
	var picked, survived int
	for i, s := range sites {
		line := o.describe(s)
		if !o.pattern.MatchString(line) {
			continue
		}
		if picked++; o.list {
			fmt.Fprintln(out, line)
			continue
		}
		pkg, within := p.testsFor(s)
		if surveyed[pkg] == nil {
			if surveyed[pkg], err = survey(build, pkg, within); err != nil {
				return err
			}
		}
		switch killer, err := surveyed[pkg].killer(i); {
		case err != nil:
			return err
		case killer == "":
			survived++
			fmt.Fprintf(out, "SURVIVES %s\n\tit refuses something in %d tests of %s\n", line, len(surveyed[pkg].refusing[i]), pkg.Name)
		case o.verbose:
			fmt.Fprintf(out, "%s\n\t%s\n", line, killer)
		}
	}
	switch {
	case picked == 0:
		return fmt.Errorf("no check matches %q: see -list", o.pattern)
	case survived > 0:
		return fmt.Errorf("%d of %d checks can be disabled, and no test fails: test them, or remove those that others make redundant", survived, picked)
	case !o.list:
		fmt.Fprintf(out, "each of %d checks is missed by a test\n", picked)
	}
	return nil
}

// testsFor returns whose tests must miss a check, and under whose calls it is disabled, if not all.
func (p *product) testsFor(s site) (pkg *packages.Package, within []string) {
	if !s.in.inEngine {
		return s.in.pkg, nil
	}
	within = []string{p.suite.PkgPath + ".loop"} // which runs the engine's jobs, wherever they are declared
	for _, part := range p.engine {
		within = append(within, part.PkgPath)
	}
	return p.suite, within
}

func (o *options) describe(s site) string {
	at := s.in.pkg.Fset.Position(s.expr.Pos())
	path, _ := filepath.Rel(o.root, at.Filename) // both are absolute
	line := fmt.Sprintf("%s:%d: %s: %.90s", path, at.Line, s.in.Name(), types.ExprString(s.expr))
	if s.loop != nil {
		line += " [past the first of a loop]"
	}
	if s.in.inEngine {
		line += " [engine]"
	}
	return line
}
