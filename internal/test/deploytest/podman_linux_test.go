package deploytest

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// image is the name that Compose and the chart expect.
const image = "dbscp:local"

func configurePodman() error {
	for variable, text := range map[string]string{
		"CONTAINERS_CONF": `[containers]
default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"]
log_driver = "k8s-file"
[engine]
runtime = "runc"
cgroup_manager = "cgroupfs"
events_logger = "file"
[network]
network_backend = "netavark"
network_config_dir = "SCRATCH/networks"
`,
		"CONTAINERS_STORAGE_CONF": `[storage]
driver = "overlay"
graphroot = "SCRATCH/storage"
runroot = "/run/storage"
`,
		"CONTAINERS_REGISTRIES_CONF": "",
	} {
		path := filepath.Join(scratch, strings.ToLower(variable))
		if err := errors.Join(os.WriteFile(path, []byte(strings.ReplaceAll(text, "SCRATCH", scratch)), 0o644), os.Setenv(variable, path)); err != nil {
			return err
		}
	}
	return nil
}

// built is whether the image is there, once a test has tried to build it.
var built *bool

// beginWithImage builds the image for the first test that needs it, and removes a test's containers after it.
func beginWithImage(t *testing.T) {
	begin(t)
	if built == nil {
		built = new(bool)
		buildImage(t)
		*built = true
	}
	if !*built {
		t.Fatal("the image did not build")
	}
	t.Cleanup(func() {
		if t.Failed() {
			for name := range strings.FieldsSeq(run(t, "podman", "ps", "--all", "--format={{.Names}}")) {
				log, _ := attempt("", "sh", "-c", `podman logs --tail=30 "$0" 2>&1`, name)
				t.Logf("%s logged:\n%s", name, log)
			}
		}
		run(t, "podman", "pod", "rm", "--all", "--force", "--time=0")
		run(t, "podman", "rm", "--all", "--force", "--volumes", "--time=0")
	})
}

// buildImage builds the Dockerfile with this machine's toolchain for a builder. The toolchain and the modules
// keep their paths, so that Go's cache serves.
func buildImage(t *testing.T) {
	paths := strings.Split(run(t, "go", "env", "GOROOT", "GOMODCACHE", "GOCACHE"), "\n")
	goroot, modules, cache := paths[0], paths[1], paths[2]
	files := append(filesOf(t, "gcc", "libc6-dev", "dash", "coreutils", "base-files"), "/etc/ssl/certs/ca-certificates.crt", "/usr/share/doc/ca-certificates/copyright")
	for _, part := range []string{"VERSION", "LICENSE", "PATENTS", "go.env", "bin", "lib", "pkg", "src"} {
		files = append(files, strings.Split(run(t, "find", filepath.Join(goroot, part), "-name", "testdata", "-prune", "-o", "-print"), "\n")...)
	}
	importImage(t, "builder", files,
		"ENV PATH="+goroot+"/bin:/usr/bin", "ENV GOMODCACHE="+modules, "ENV GOCACHE=/cache", "ENV GOPROXY=off", "ENV GOTOOLCHAIN=local")
	run(t, "podman", "build", "--format=docker", "--network=none", "--pull-never", "--layers=false", "--build-arg=BUILDER=localhost/builder", "--build-arg=VERSION=v0.0.0-test",
		"--volume", modules+":"+modules+":ro", "--volume", cache+":/cache", "--tag", image, "--file", projectRoot+"/deploy/Dockerfile", projectRoot)
}

// filesOf returns the files of Debian's packages, and of those that they depend on.
func filesOf(t *testing.T, packages ...string) []string {
	depends := map[string]string{}
	for line := range strings.Lines(run(t, "dpkg-query", "--show", "--showformat=${db:Status-Status} ${Package} ${Pre-Depends},${Depends}\n")) {
		if line, installed := strings.CutPrefix(line, "installed "); installed {
			name, list, _ := strings.Cut(line, " ")
			depends[name] = list
		}
	}
	needed, first := map[string]bool{}, regexp.MustCompile(`(?:^|,) ?([a-z0-9][a-z0-9+.-]+)`) // of each set of alternatives
	for ; len(packages) > 0; packages = packages[1:] {
		if list, installed := depends[packages[0]]; installed && !needed[packages[0]] {
			needed[packages[0]] = true
			for _, match := range first.FindAllStringSubmatch(list, -1) {
				packages = append(packages, match[1])
			}
		}
	}
	return strings.Split(run(t, slices.Concat([]string{"dpkg-query", "--listfiles"}, slices.Sorted(maps.Keys(needed)))...), "\n")
}

// importImage makes an image of some of this machine's files.
func importImage(t *testing.T, name string, files []string, changes ...string) {
	var list []string
	for _, file := range files {
		// A package lists /bin/sh, and /bin is a link.
		dir, _ := filepath.EvalSymlinks(filepath.Dir(file))
		if _, err := os.Lstat(file); err == nil && filepath.IsAbs(file) {
			list = append(list, filepath.Join(dir, filepath.Base(file)))
		}
	}
	slices.Sort(list)
	archive := filepath.Join(t.TempDir(), "image.tar")
	_, err := attempt(strings.Join(slices.Compact(list), "\n"), "tar", "--create", "--no-recursion", "--verbatim-files-from", "--files-from=-", "--file", archive)
	must(t, err)
	args := []string{"podman", "import"}
	for _, change := range changes {
		args = append(args, "--change", change)
	}
	run(t, append(args, archive, name)...)
	must(t, os.Remove(archive))
}

func inspect(t *testing.T, name, format string) string {
	t.Helper()
	return run(t, "podman", "inspect", "--format", format, name)
}

const addressFormat = "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}"

// urlOf returns the HTTP port of a node's container, which this namespace reaches over the bridge.
func urlOf(t *testing.T, container string) string {
	t.Helper()
	return fmt.Sprintf("http://%s:26601", inspect(t, container, addressFormat))
}
