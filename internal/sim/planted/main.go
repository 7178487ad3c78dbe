// Planted shows that the simulator can fail. It builds the node with one known bug at a time, through a
// build overlay that leaves the source alone, and runs seeds until one of them catches it. A bug that only
// one particular forgery shows is left to a test of package checks instead, and one that is only unfair to a scenario.
//
//	go run ./internal/sim/planted [-seeds 500] [name ...]
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/dbscp/dbscp/internal/sim"
	"github.com/dbscp/dbscp/internal/tools/overlay"
)

func main() {
	seeds := flag.Int("seeds", 500, "how many seeds, from 1, a bug may survive")
	hunting := flag.Bool("hunt", false, "run the seeds on this very build, and print its first failure as JSON")
	flag.Parse()
	var err error
	if *hunting {
		err = hunt(*seeds)
	} else {
		err = plantAll(flag.Args(), *seeds)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "planted:", err)
		os.Exit(1)
	}
}

func hunt(seeds int) error {
	debug.SetGCPercent(400)
	ctx, caught := context.WithCancel(context.Background())
	defer caught()
	report := sim.Run(ctx, sim.Options{Seed: 1, Runs: seeds, Progress: func(r sim.Report) {
		if len(r.Failures) > 0 {
			caught()
		}
	}})
	return json.NewEncoder(os.Stdout).Encode(report.Failures)
}

func plantAll(names []string, seeds int) error {
	for _, name := range names {
		if !slices.ContainsFunc(bugs, func(b bug) bool { return b.name == name }) {
			return fmt.Errorf("there is no bug called %q", name)
		}
	}
	root, err := overlay.Root()
	if err != nil {
		return err
	}
	const row = "%-24s  %s\n"
	fmt.Printf(row, "bug", "caught by")
	var survivors []string
	for _, b := range bugs {
		if len(names) > 0 && !slices.Contains(names, b.name) {
			continue
		}
		switch catcher, err := b.plant(root, seeds); {
		case err != nil:
			return fmt.Errorf("%s: %w", b.name, err)
		case catcher == "":
			survivors = append(survivors, b.name)
			fmt.Printf(row, b.name, "NOT CAUGHT")
		default:
			fmt.Printf(row, b.name, catcher)
		}
	}
	if len(survivors) > 0 {
		return fmt.Errorf("not caught: %s", strings.Join(survivors, ", "))
	}
	return nil
}

// apply returns the edited files by their paths.
func (b bug) apply(root string) (map[string]string, error) {
	files := map[string]string{}
	for _, e := range b.edits {
		path := filepath.Join(root, e.file)
		if files[path] == "" {
			source, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			files[path] = string(source)
		}
		if n := strings.Count(files[path], e.old); n != 1 {
			return nil, fmt.Errorf("%s has %q %d times, not once: update the edit", e.file, e.old, n)
		}
		files[path] = strings.Replace(files[path], e.old, e.new, 1)
	}
	return files, nil
}

// plant builds the node with the bug in it, and returns what catches it, or "".
func (b bug) plant(root string, seeds int) (catcher string, err error) {
	files, err := b.apply(root)
	if err != nil {
		return "", err
	}
	build, err := overlay.New(root, files)
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, build.Close()) }()
	if b.test != "" {
		return runTest(build, b.test)
	}
	out, err := build.Go("run", "./internal/sim/planted", "-hunt", "-seeds", fmt.Sprint(seeds)).Output()
	if err != nil {
		return "", err
	}
	var failures []sim.Failure
	if err := json.Unmarshal(out, &failures); err != nil || len(failures) == 0 {
		return "", err
	}
	return fmt.Sprintf("seed %d: %s: %.100s", failures[0].Seed, failures[0].Check, failures[0].Detail), nil
}

// failedCase matches the cases of a test that fail. The last is the innermost.
var failedCase = regexp.MustCompile(`--- FAIL: (\S+)`)

func runTest(build *overlay.Overlay, name string) (catcher string, err error) {
	out, err := build.Go("test", "-vet=off", "-failfast", "-run", "^"+name+"$", "./internal/test/checks", "./internal/sim").Output()
	if failed := failedCase.FindAllSubmatch(out, -1); failed != nil {
		return fmt.Sprintf("test %s", failed[len(failed)-1][1]), nil
	}
	return "", err
}
