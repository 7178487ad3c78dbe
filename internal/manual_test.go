package internal_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	fenced     = regexp.MustCompile("(?s)```.*?```")
	linkTarget = regexp.MustCompile(`\]\(([^):]+)\)`) // with no scheme
	title      = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInSlug  = regexp.MustCompile(`[^\pL\pN_ -]`)
	// sourcePath is a package in a command, or a path into internal or cmd.
	sourcePath = regexp.MustCompile("[ `](\\./[\\w/-]+|(?:internal|cmd|docs)/[\\w/.-]*\\w)")
)

// manual returns the text of each page, by its path from this folder.
func manual(t *testing.T) map[string]string {
	paths, _ := filepath.Glob("../docs/*.md") // the pattern is well formed
	pages := map[string]string{}
	for _, path := range append(paths, "../README.md", "../peer/README.md") {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		pages[path] = string(text)
	}
	return pages
}

// anchors returns what GitHub makes of a page's headings.
func anchors(page string) (slugs []string) {
	for _, match := range title.FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
		slugs = append(slugs, strings.ReplaceAll(notInSlug.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return slugs
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	pages := manual(t)
	for path, page := range pages {
		for _, match := range linkTarget.FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
			file, anchor, _ := strings.Cut(match[1], "#")
			target := path
			if file != "" {
				target = filepath.Join(filepath.Dir(path), file)
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s links to %s: %v", path, match[1], err)
			} else if anchor != "" && !slices.Contains(anchors(pages[target]), anchor) {
				t.Errorf("%s links to %s, which is no heading", path, match[1])
			}
		}
	}
}

func TestThePathsThatTheManualNamesExist(t *testing.T) {
	for path, page := range manual(t) {
		for _, match := range sourcePath.FindAllStringSubmatch(page, -1) {
			if _, err := os.Stat(filepath.Join("..", match[1])); err != nil && match[1] != "./PACKAGE" {
				t.Errorf("%s names %s: %v", path, match[1], err)
			}
		}
	}
}

func TestTheReadmeLinksToEveryPage(t *testing.T) {
	pages := manual(t)
	for path := range pages {
		if name, ok := strings.CutPrefix(path, "../docs/"); ok && !strings.Contains(pages["../README.md"], "(docs/"+name+")") {
			t.Errorf("the README has no link to %s", name)
		}
	}
}
