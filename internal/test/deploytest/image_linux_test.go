package deploytest

import (
	"debug/buildinfo"
	"debug/elf"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func TestTheImageHasAStaticPortableBinaryItsNoticesAndNothingElse(t *testing.T) {
	beginWithImage(t)
	root := run(t, "podman", "image", "mount", image)
	defer run(t, "podman", "image", "unmount", image)
	binary := filepath.Join(root, "usr/local/bin/dbscp")

	program, err := elf.Open(binary)
	must(t, err)
	if slices.ContainsFunc(program.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP || p.Type == elf.PT_DYNAMIC }) {
		t.Error("the binary is linked dynamically")
	}
	must(t, program.Close())
	if runtime.GOARCH == "amd64" { // making keys uses blst, and this processor has no ADX
		run(t, "qemu-x86_64", "-cpu", "qemu64", binary, "init", "--validators=1", "--dir", t.TempDir())
	}

	info, err := buildinfo.ReadFile(binary)
	must(t, err)
	notices := textOf(t, filepath.Join(root, "licenses/THIRD-PARTY-NOTICES.txt"))
	for _, module := range info.Deps {
		if !strings.Contains(notices, module.Path+"@"+module.Version) {
			t.Errorf("the notices lack %s", module.Path)
		}
	}
	if !strings.Contains(textOf(t, filepath.Join(root, "licenses/glibc.txt")), "GNU LESSER GENERAL PUBLIC LICENSE") {
		t.Error("the notices lack glibc's licence")
	}
	must(t, fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && filepath.Dir(name) != "licenses" && name != "usr/local/bin/dbscp" && name != "etc/ssl/certs/ca-certificates.crt" {
			t.Errorf("the image has %s", name)
		}
		return err
	}))
}

func TestTheImageRunsAsAUserAndKeepsItsHomeOnAVolume(t *testing.T) {
	beginWithImage(t)
	dbscp := []string{"podman", "run", "--rm", "--network=none", "--read-only", "--volume=home:/var/lib/dbscp", image}
	if got := run(t, append(dbscp, "version")...); !strings.HasPrefix(got, "dbscp v0.0.0-test") {
		t.Errorf("the version is %s", got)
	}
	refused(t, "is not a node's home", dbscp...)
	refused(t, "no node answers", append(dbscp, "health")...)
	run(t, append(dbscp, "genesis", "describe", "--operator=0x000000000000000000000000000000000000dEaD", "--stake=1000", "--address=127.0.0.1:26600")...)
	key := filepath.Join(run(t, "podman", "volume", "inspect", "--format={{.Mountpoint}}", "home"), "keys/node.key")
	if got := run(t, "stat", "--format=%u %a", key); got != "65532 600" {
		t.Errorf("the key's owner and mode are %s", got)
	}
}
