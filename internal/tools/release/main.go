// Release builds the release archive for this machine's system, and its checksums.
//
//	go run ./internal/tools/release -version v1.0.0
//
// Run it from the root of the repository. It writes into dist/, or the folder given by -out.
// With -notices it only prints the licences that must go with a binary that is built another way.
package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
)

const (
	checksums   = "SHA256SUMS"
	mainPackage = "./cmd/dbscp"
)

// anyProcessor makes a binary for every processor of its architecture, whatever the builder's own
// settings. By default blst assumes ADX on amd64; with this flag it looks for it at run time.
var anyProcessor = []string{"CGO_CFLAGS=-O2 -g -D__BLST_PORTABLE__", "GOAMD64=v1", "GOARM64=v8.0"}

func main() {
	version := flag.String("version", "devel", "the version that the binary reports")
	out := flag.String("out", "dist", "the folder to write into")
	portable := flag.Bool("portable", true, "build for every processor; false is for a quick trial here, as it reuses Go's cache")
	onlyNotices := flag.Bool("notices", false, "print the licences of what the binary links, and build nothing")
	flag.Parse()
	env := os.Environ()
	if *portable {
		env = append(env, anyProcessor...)
	}
	if *onlyNotices {
		fmt.Printf("%s", orExit(notices(".")))
	} else {
		fmt.Println(orExit(release(".", *out, *version, env)))
	}
}

func orExit[T any](value T, err error) T {
	if err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
	return value
}

type file struct {
	name string
	mode int64
	data []byte
}

// release builds the repository at root, and returns the path of the archive.
func release(root, out, version string, env []string) (string, error) {
	if !regexp.MustCompile(`^[\w.+-]+$`).MatchString(version) {
		return "", fmt.Errorf("the version %q must be letters, digits, dots and dashes", version)
	}
	binary, err := build(root, version, env)
	if err != nil {
		return "", err
	}
	terms, err := notices(root)
	if err != nil {
		return "", err
	}
	files := []file{{"dbscp", 0o755, binary}, {noticesFile, 0o644, terms}}
	docs, _ := filepath.Glob(filepath.Join(root, "docs", "*.*")) // the pattern is well formed
	for _, source := range append(docs, filepath.Join(root, "README.md")) {
		data, err := os.ReadFile(source)
		if err != nil {
			return "", err
		}
		name, _ := filepath.Rel(root, source)
		files = append(files, file{name, 0o644, data})
	}
	files = append(files, file{checksums, 0o644, sums(files...)})

	folder := strings.Join([]string{"dbscp", version, runtime.GOOS, runtime.GOARCH}, "-")
	archive := file{name: folder + ".tar.gz"}
	if archive.data, err = pack(folder, files); err != nil {
		return "", err
	}
	return filepath.Join(out, archive.name), errors.Join(
		os.MkdirAll(out, 0o755),
		os.WriteFile(filepath.Join(out, archive.name), archive.data, 0o644),
		os.WriteFile(filepath.Join(out, checksums), sums(archive), 0o644),
	)
}

func build(root, version string, env []string) ([]byte, error) {
	scratch, err := os.MkdirTemp("", "dbscp-release-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	commit, _ := exec.Command("git", "-C", root, "rev-parse", "HEAD").Output() // a source archive has none
	const set = "-X github.com/dbscp/dbscp/internal/config/version."
	flags := "-s " + set + "release=" + version + " " + set + "commit=" + strings.TrimSpace(string(commit))
	binary := filepath.Join(scratch, "dbscp")
	compile := exec.Command("go", "-C", root, "build", "-ldflags", flags, "-o", binary, mainPackage)
	compile.Env = env
	if output, err := compile.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("building %s: %w\n%s", mainPackage, err, output)
	}
	return os.ReadFile(binary)
}

// sums returns a list that sha256sum -c checks.
func sums(files ...file) (list []byte) {
	for _, f := range files {
		list = fmt.Appendf(list, "%x  %s\n", sha256.Sum256(f.data), f.name)
	}
	return list
}

func pack(folder string, files []file) ([]byte, error) {
	var packed bytes.Buffer
	zipper := gzip.NewWriter(&packed)
	archive := tar.NewWriter(zipper)
	for _, f := range files {
		if err := archive.WriteHeader(&tar.Header{Name: path.Join(folder, f.name), Mode: f.mode, Size: int64(len(f.data))}); err != nil {
			return nil, err
		}
		if _, err := archive.Write(f.data); err != nil {
			return nil, err
		}
	}
	err := errors.Join(archive.Close(), zipper.Close())
	return packed.Bytes(), err
}
