package web

import (
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
)

// The only forms of import and export that a bundled module may use. Exports are constant, so
// copying one is the same as binding to it.
var (
	importLine = regexp.MustCompile(`^import (\{ \w+(?:, \w+)* \}) from '(\.[\w./-]+)';$`)
	exportLine = regexp.MustCompile(`^export (?:const|class|function|async function) (\w+)`)
	otherLine  = regexp.MustCompile(`^(?:import|export)\b`)
	lazyImport = regexp.MustCompile(`\bimport\('(\.[\w./-]+)'\)`)
)

// bundle joins a module and all that it imports into one. A browser finds modules a level at a time
// and fetches six at once, so on their own the explorer's would cost it some ten round trips.
// What is imported lazily stays a file of its own.
func bundle(files fs.FS, entry string) ([]byte, error) {
	b := &bundler{files: files, added: map[string]bool{}, text: []byte("const $modules = {};\n")}
	if err := b.add(entry, nil); err != nil {
		return nil, err
	}
	return b.text, nil
}

type bundler struct {
	files fs.FS
	added map[string]bool
	text  []byte
}

// add appends a module after those that it imports, as a block that keeps its names to itself.
func (b *bundler) add(name string, importers []string) error {
	if b.added[name] {
		return nil
	}
	if slices.Contains(importers, name) {
		return fmt.Errorf("%s imports itself, through %v", name, importers)
	}
	source, err := fs.ReadFile(b.files, name)
	if err != nil {
		return err
	}
	resolve := func(relative string) string { return path.Join(path.Dir(name), relative) }
	var exports []string
	lines := strings.Split(strings.ReplaceAll(string(source), "\r\n", "\n"), "\n")
	for i, line := range lines {
		if m := importLine.FindStringSubmatch(line); m != nil {
			if err := b.add(resolve(m[2]), append(importers, name)); err != nil {
				return err
			}
			line = fmt.Sprintf("const %s = $modules[%q];", m[1], resolve(m[2]))
		} else if m := exportLine.FindStringSubmatch(line); m != nil {
			line, exports = strings.TrimPrefix(line, "export "), append(exports, m[1])
		} else if otherLine.MatchString(line) {
			return fmt.Errorf("%s:%d: import by names on one line, and export a constant, class or function where it is declared", name, i+1)
		}
		lines[i] = lazyImport.ReplaceAllStringFunc(line, func(call string) string {
			return fmt.Sprintf("import('/%s')", resolve(lazyImport.FindStringSubmatch(call)[1]))
		})
	}
	b.text = fmt.Appendf(b.text, "\n{\n%s\n$modules[%q] = { %s };\n}\n", strings.Join(lines, "\n"), name, strings.Join(exports, ", "))
	b.added[name] = true
	return nil
}
