// Planted shows that the simulator can fail. It builds the node with one known bug at a time, through a
// build overlay that leaves the source alone, and runs seeds until one of them catches it.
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
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/dbscp/dbscp/internal/sim"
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
	root, err := moduleRoot()
	if err != nil {
		return err
	}
	const row = "%-22s  %5v  %s\n"
	fmt.Printf(row, "bug", "seeds", "caught by")
	var survivors []string
	for _, b := range bugs {
		if len(names) > 0 && !slices.Contains(names, b.name) {
			continue
		}
		switch failures, err := b.plant(root, seeds); {
		case err != nil:
			return fmt.Errorf("%s: %w", b.name, err)
		case len(failures) == 0:
			survivors = append(survivors, b.name)
			fmt.Printf(row, b.name, seeds, "NOT CAUGHT")
		default:
			fmt.Printf(row, b.name, failures[0].Seed, fmt.Sprintf("%s: %.100s", failures[0].Check, failures[0].Detail))
		}
	}
	if len(survivors) > 0 {
		return fmt.Errorf("not caught: %s", strings.Join(survivors, ", "))
	}
	return nil
}

func moduleRoot() (string, error) {
	out, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/dbscp/dbscp").Output()
	if err != nil {
		return "", errors.Join(errors.New("run this from within dbscp's source"), err)
	}
	return strings.TrimSpace(string(out)), nil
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

// plant builds this program with the bug in it, and has that hunt.
func (b bug) plant(root string, seeds int) (failures []sim.Failure, err error) {
	files, err := b.apply(root)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "planted")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	replace := map[string]string{}
	for path, source := range files {
		replace[path] = filepath.Join(dir, fmt.Sprintf("%d.go", len(replace)))
		err = errors.Join(err, os.WriteFile(replace[path], []byte(source), 0o600))
	}
	overlay := filepath.Join(dir, "overlay.json")
	encoded, encodeErr := json.Marshal(map[string]any{"Replace": replace})
	if err := errors.Join(err, encodeErr, os.WriteFile(overlay, encoded, 0o600)); err != nil {
		return nil, err
	}
	command := exec.Command("go", "run", "-overlay", overlay, "./internal/sim/planted", "-hunt", "-seeds", fmt.Sprint(seeds))
	command.Dir, command.Stderr = root, os.Stderr
	out, err := command.Output()
	if err != nil {
		return nil, err
	}
	err = json.Unmarshal(out, &failures)
	return failures, err
}
