package internal_test

import "testing"

const comparison = "internal/bench/consensus"

func TestOnlyTheCommandLineReachesCaravelsRivals(t *testing.T) {
	s := load(t)
	if len(s.files["node"]) == 0 || len(s.files[comparison]) == 0 {
		t.Fatal("the node or the comparison has moved")
	}
	for pkg := range s.files {
		switch {
		case pkg == "cmd/dbscp":
			for _, path := range s.imports(pkg) {
				if path != comparison && within(path, comparison) {
					t.Errorf("%s imports %s, and not only the experiment", pkg, path)
				}
			}
		case !within(pkg, comparison):
			s.forbid(t, pkg, comparison)
		}
	}
}

func TestCaravelsRivalsArePure(t *testing.T) {
	s := load(t)
	for _, name := range []string{"rpos", "credits", "cyclical", "beacon"} {
		s.requireDeterministic(t, comparison+"/"+name, false, "sync", "os", "net", "io", "context", "syscall", "math/rand", "crypto/rand")
	}
}
