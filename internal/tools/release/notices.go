package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const noticesFile = "THIRD-PARTY-NOTICES.txt"

const noticesPreface = `The dbscp binary contains the Go runtime and the modules below, unchanged, each under the terms
that follow its name. "go mod download MODULE@VERSION" fetches a module's source. To link dbscp
with another version of one, name that version in the go.mod of dbscp's source, and build it again.
`

// legalName matches the files in which a module states its terms, or asks for credit.
var legalName = regexp.MustCompile(`(?i)^((un)?licen[cs]e|copying|copyright|notice|patents)([-._].*)?$`)

// linked is a package of the binary, as go list describes it.
type linked struct {
	Dir, ImportPath string
	CgoFiles        []string
	Module          *linkedModule // nil in the standard library
}

type linkedModule struct {
	Path, Version, Dir string
	Main               bool
}

// notices returns the terms of all that is linked into the binary of the repository at root.
func notices(root string) ([]byte, error) {
	var stderr bytes.Buffer
	list := exec.Command("go", "-C", root, "list", "-deps", "-json=Dir,ImportPath,CgoFiles,Module", mainPackage)
	list.Stderr = &stderr
	listing, err := list.Output()
	if err != nil {
		return nil, fmt.Errorf("listing the packages of %s: %w\n%s", mainPackage, err, &stderr)
	}
	var packages []linked
	for decoder := json.NewDecoder(bytes.NewReader(listing)); decoder.More(); {
		var p linked
		if err := decoder.Decode(&p); err != nil {
			return nil, err
		}
		packages = append(packages, p)
	}
	return noticesOf(packages)
}

func noticesOf(packages []linked) ([]byte, error) {
	type module struct{ name, dir string }
	files := map[module][]string{}
	for _, p := range packages {
		m := module{"Go", strings.TrimSuffix(p.Dir, "/src/"+p.ImportPath)}
		if p.Module != nil && p.Module.Main {
			continue
		} else if p.Module != nil {
			m = module{p.Module.Path + "@" + p.Module.Version, p.Module.Dir}
		}
		found, err := legalFiles(m.dir, p)
		if err != nil {
			return nil, err
		}
		files[m] = append(files[m], found...)
	}
	text := []byte(noticesPreface)
	for _, m := range slices.SortedFunc(maps.Keys(files), func(a, b module) int { return strings.Compare(a.name, b.name) }) {
		if len(files[m]) == 0 {
			return nil, fmt.Errorf("%s has no licence file in %s, so it cannot be passed on", m.name, m.dir)
		}
		for _, name := range slices.Compact(slices.Sorted(slices.Values(files[m]))) {
			terms, err := os.ReadFile(filepath.Join(m.dir, name))
			if err != nil {
				return nil, err
			}
			text = fmt.Appendf(text, "\n======== %s: %s\n\n%s\n", m.name, name, bytes.TrimRight(terms, "\r\n"))
		}
	}
	return text, nil
}

// legalFiles returns the files of a module that cover one of its packages: those in the package's
// folder and above it, and for C code, which is often a library of its own, those below it too.
func legalFiles(moduleDir string, p linked) (names []string, err error) {
	within := func(path, dir string) bool { return strings.HasPrefix(path+"/", dir+"/") }
	err = fs.WalkDir(os.DirFS(moduleDir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch path := filepath.Join(moduleDir, name); {
		case err != nil:
			return err
		case !entry.IsDir():
			if legalName.MatchString(entry.Name()) && filepath.Ext(name) != ".go" {
				names = append(names, name)
			}
		case !within(p.Dir, path) && (len(p.CgoFiles) == 0 || !within(path, p.Dir)):
			return fs.SkipDir
		}
		return nil
	})
	return names, err
}
