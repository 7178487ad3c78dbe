package trace

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
)

// zipped and tarred take names and contents in turn.
func zipped(entries ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for entry := range slices.Chunk(entries, 2) {
		must(io.WriteString(must(w.Create(entry[0])), entry[1]))
	}
	_ = w.Close()
	return b.String()
}

func tarred(entries ...string) string {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for entry := range slices.Chunk(entries, 2) {
		_ = w.WriteHeader(&tar.Header{Name: entry[0], Size: int64(len(entry[1]))})
		must(io.WriteString(w, entry[1]))
	}
	_ = w.Close()
	return b.String()
}

func inFolder(t *testing.T, entries ...string) Source {
	dir := t.TempDir()
	for entry := range slices.Chunk(entries, 2) {
		path := filepath.Join(dir, entry[0])
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(entry[1]), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	return Source{Paths: []string{dir}}
}

func one(value string) string { return addresses("from,to,value\n@a,@b," + value) }

func TestFoldersAndArchivesAreReadInOrderWithoutTheirClutter(t *testing.T) {
	entries := []string{
		"./day=2/part-9", gzipped(one("1")), "./day=2/part-10", addresses(`{"from":"@a","to":"@b","value":2}`), "./day=10/_part", one("3"),
		"_SUCCESS", "", "empty.csv", "", "README.md", one("7"), "__MACOSX/._part", "\x00\x05\x16\x07", ".ipynb_checkpoints/a.csv", one("8"),
		"blocks.csv", addresses("number,miner\n1,@a"),
	}
	for name, source := range map[string]Source{
		"folder": inFolder(t, entries...), "zip": piped(zipped(entries...), Options{}), "tar": piped(tarred(entries...), Options{}),
		"joined tars": piped(tarred(entries[:2]...)+tarred(entries[2:]...), Options{}),
	} {
		var warnings []string
		source.Warn = func(warning string) { warnings = append(warnings, warning) }
		got, _, err := readSource(source)
		if !slices.Equal(got, []string{"aa>bb:1", "aa>bb:2", "aa>bb:3"}) || len(warnings) != 1 || !strings.Contains(warnings[0], "blocks.csv was not read") {
			t.Errorf("%s: got %v, %q, %v", name, got, warnings, err)
		}
	}
}

func TestPathsAreReadInTheOrderGiven(t *testing.T) {
	source := piped(one("1"), Options{})
	source.Paths = []string{"testdata/folder", "-", "testdata/plain.csv.bz2"}
	if got, _, err := readSource(source); !slices.Equal(got, slices.Concat(sampleTransfers, []string{"aa>bb:1"}, sampleTransfers)) {
		t.Errorf("got %v, %v", got, err)
	}
	wantError(t, Source{Paths: []string{"-", "-"}}, "only once")
}

func TestAPartThatMayHoldTransfersIsNeverPassedOver(t *testing.T) {
	for content, want := range map[string]string{
		addresses("@a,@b,2"):                         "b: line 1: no column named",
		"from,to,worth\n":                            "b: line 1: no column named value",
		addresses(`{"src":"@a","dst":"@b","wad":1}`): "b: record 1: no column named",
		"Rar!\x1a\x07":                               "b: this is a RAR archive",
		zipped("c", one("x")):                        "b: c: line 2, column 3",
	} {
		wantError(t, inFolder(t, "a", one("1"), "b", content), want)
	}
	wantError(t, inFolder(t), "holds no trace")
	wantError(t, piped(zipped("notes", "hello"), Options{}), "holds no trace: standard input: notes was not read")
}

func TestWhatUnpacksWithoutEndIsRefusedAtALimit(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	nested := one("1")
	for range 5 {
		nested = zipped("r.zip", gzipped(nested))
	}
	wantError(t, piped(nested, Options{}), "limit of 8 layers")

	wide := ""
	for range 3 {
		wide = gzipped(tarred(slices.Repeat([]string{"part", wide}, 40)...))
	}
	wantError(t, piped(wide, Options{}), "limit of 128 MiB")

	encoder := must(zstd.NewWriter(nil))
	pack := func(text string) string { return string(encoder.EncodeAll([]byte(text), nil)) }
	zeros := strings.Repeat(pack(strings.Repeat("\x00", 1<<20)), 4000)
	wantError(t, piped(pack("PK\x03\x04")+zeros, Options{}), "limit of 128 MiB")
	wantError(t, piped(pack(tarred("a", one("1")))+zeros, Options{}), "limit of 128 MiB")

	wantError(t, piped("\x28\xb5\x2f\xfd\x00\xa8\x09\x00\x00x", Options{}), "window beyond the limit")
	xz := []byte(sample("plain.csv.xz"))
	block := xz[12:][:4*(int(xz[12])+1)]
	block[bytes.Index(block, []byte{0x21, 1})+2] = 40 // 4 GiB
	binary.LittleEndian.PutUint32(block[len(block)-4:], crc32.ChecksumIEEE(block[:len(block)-4]))
	wantError(t, piped(sample("plain.csv.xz")+string(xz), Options{}), "window beyond the limit")

	if left := must(os.ReadDir(os.TempDir())); len(left) > 0 {
		t.Errorf("%s was left behind", left[0].Name())
	}
	loop := inFolder(t)
	if err := os.Symlink(".", filepath.Join(loop.Paths[0], "again")); err != nil {
		t.Fatal(err)
	}
	wantError(t, loop, "nested beyond the limit")
}

func TestCancellingEndsARead(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	source := piped(gzipped(addresses("from,to,value\n"+strings.Repeat("@a,@b,1\n", 5000))), Options{})
	if _, err := source.Read(ctx, func(Transfer) error { cancel(); return nil }); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
