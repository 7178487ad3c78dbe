// Package unpack finds the files inside folders, archives and compressed files, by their content and
// without writing them out. What unpacks without end is refused at a limit.
package unpack

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const (
	// maxLayers bounds the archives and compressions around a file, and so ends one that holds itself.
	maxLayers = 8
	// maxFolderDepth ends a loop of symbolic links.
	maxFolderDepth = 32

	bufferBytes = 64 << 10
)

// Walker passes each file to Visit, in order. To an error it adds the names that lead to the file.
type Walker struct {
	Visit func(*File) error
	// Skip is told of an entry that may hold data, and cannot be read as a file.
	Skip func(name string, why error)
}

// Path walks a file or a folder.
func (w Walker) Path(ctx context.Context, path string) error { return w.path(ctx, path, 0) }

// Stream walks what can be read only once.
func (w Walker) Stream(ctx context.Context, name string, r io.Reader) error {
	b := &budget{ctx: ctx}
	return named(name, w.open(&File{Name: name, budget: b}, sourceReader{r, b}))
}

func (w Walker) path(ctx context.Context, path string, depth int) error {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return w.folder(ctx, path, depth)
	case depth > 0 && !info.Mode().IsRegular():
		w.Skip(path, errNotRegular)
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	b := &budget{ctx: ctx, size: info.Size()}
	f := &File{Name: path, Member: depth > 0, budget: b}
	if info.Mode().IsRegular() {
		f.disk = file
	}
	return named(path, w.open(f, sourceReader{file, b}))
}

var errNotRegular = errors.New("it is a link, a pipe or a device")

func (w Walker) folder(ctx context.Context, path string, depth int) error {
	if depth == maxFolderDepth {
		return fmt.Errorf("%s: folders are nested beyond the limit of %d; look for a link that leads back", path, maxFolderDepth)
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return err
	}
	slices.SortStableFunc(entries, func(a, b fs.DirEntry) int { return compareNames(a.Name(), b.Name()) })
	for _, entry := range entries {
		if clutter(entry.Name()) {
			continue
		}
		if err := w.path(ctx, filepath.Join(path, entry.Name()), depth+1); err != nil {
			return err
		}
	}
	return nil
}

// open takes one layer off a file, or visits it if it has none.
func (w Walker) open(f *File, content io.Reader) error {
	defer f.close()
	if f.layers > maxLayers {
		return fmt.Errorf("archives are nested beyond the limit of %d layers; %s", maxLayers, unpackYourself)
	}
	// Peek reports an error only once, and a decoder may go on to report a clean end.
	f.Reader = bufio.NewReaderSize(&stickyReader{source: content}, bufferBytes)
	head, err := f.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if decompress := decompressorFor(head); decompress != nil {
		plain, err := decompress(f.Reader, f.budget)
		if err != nil {
			return damaged(err)
		}
		defer func() { _ = plain.Close() }()
		return w.open(&File{Name: f.Name, Member: f.Member, budget: f.budget, layers: f.layers + 1}, f.Unpacked(plain))
	}
	switch {
	case isZip(head):
		return w.zip(f)
	case isTar(head):
		return w.tar(f)
	}
	if err := refuseUnsupported(head); err != nil {
		return err
	}
	return w.Visit(f)
}

func named(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", name, err)
}

// clutter knows what systems, Spark and people put beside their data. Some of it would pass for
// data: a notebook's checkpoint, the summary of a Parquet folder, the example in a README.
func clutter(path string) bool {
	for part := range strings.FieldsFuncSeq(strings.ToLower(path), func(r rune) bool { return r == '/' || r == '\\' }) {
		stem, _, _ := strings.Cut(part, ".")
		if stem == "" && part != "." && part != ".." || strings.HasPrefix(part, "~$") || slices.Contains(clutterNames, stem) {
			return true
		}
	}
	return false
}

var clutterNames = []string{"__macosx", "_success", "_metadata", "_common_metadata", "_temporary", "readme", "license", "licence"}

// compareNames puts part-2 before part-10.
func compareNames(a, b string) int {
	for a != "" && b != "" {
		restA, restB := strings.TrimLeft(a, "0123456789"), strings.TrimLeft(b, "0123456789")
		var order int
		if restA != a && restB != b {
			x, y := strings.TrimLeft(a[:len(a)-len(restA)], "0"), strings.TrimLeft(b[:len(b)-len(restB)], "0")
			order, a, b = cmp.Or(cmp.Compare(len(x), len(y)), cmp.Compare(x, y)), restA, restB
		} else {
			order, a, b = cmp.Compare(a[0], b[0]), a[1:], b[1:]
		}
		if order != 0 {
			return order
		}
	}
	return cmp.Compare(len(a), len(b))
}
