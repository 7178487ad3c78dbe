package unpack

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
)

// maxDirectoryBytes bounds a zip archive's list of entries, which is held in memory.
const maxDirectoryBytes = 32 << 20

// zipMethods are those beyond storing and deflating. Each is a compressed file of its own kind.
var zipMethods = map[uint16]decompressor{12: openBzip2, 93: openZstd, 95: openXZ}

func isZip(head []byte) bool { return starts(head, 0, "PK\x03\x04") || starts(head, 0, "PK\x05\x06") }

func isTar(head []byte) bool {
	return starts(head, 257, "ustar\x00") || starts(head, 257, "ustar  \x00")
}

func (w Walker) member(archive *File, name string, content io.Reader) error {
	f := &File{Name: archive.Name + ": " + name, Member: true, budget: archive.budget, layers: archive.layers + 1}
	content = &stickyReader{source: archive.Unpacked(content)}
	err := w.open(f, content)
	if err == nil { // an entry that is passed over still has its checksum and its cost
		_, err = io.Copy(io.Discard, content)
	}
	return named(name, err)
}

// tar reads entries in the order in which they are stored.
func (w Walker) tar(f *File) error {
	for archive := tar.NewReader(f.Reader); ; {
		entry, err := archive.Next()
		if errors.Is(err, io.EOF) {
			// Reading on checks the compression's checksum, and finds an archive that was appended.
			if more, err := skipZeros(f.Reader); !more {
				return err
			}
			archive = tar.NewReader(f.Reader)
			continue
		} else if err != nil {
			return damaged(err)
		}
		if err := f.budget.enter(); err != nil {
			return err
		}
		switch {
		case entry.Typeflag == tar.TypeDir, entry.Typeflag == tar.TypeXGlobalHeader, clutter(entry.Name):
		case entry.Typeflag == tar.TypeLink, !entry.FileInfo().Mode().IsRegular():
			w.Skip(f.Name+": "+entry.Name, errNotRegular)
		default:
			if err := w.member(f, entry.Name, archive); err != nil {
				return err
			}
		}
	}
}

func skipZeros(r *bufio.Reader) (more bool, err error) {
	for {
		if b, err := r.ReadByte(); errors.Is(err, io.EOF) {
			return false, nil
		} else if err != nil {
			return false, err
		} else if b != 0 {
			return true, r.UnreadByte()
		}
	}
}

// zip reads entries in the order of their names, as a folder's are.
func (w Walker) zip(f *File) error {
	archive, err := openZip(f)
	if err != nil {
		return err
	}
	has := func(name string) bool {
		return slices.ContainsFunc(archive.File, func(entry *zip.File) bool { return entry.Name == name })
	}
	if has("[Content_Types].xml") && has("xl/workbook.xml") {
		f.Workbook = archive
		return w.Visit(f)
	} else if has("xl/workbook.bin") || has("mimetype") && has("content.xml") {
		return errors.New("this is an .xlsb or OpenDocument file; save it as .xlsx or CSV")
	}
	slices.SortStableFunc(archive.File, func(a, b *zip.File) int { return compareNames(a.Name, b.Name) })
	for _, entry := range archive.File {
		if err := f.budget.enter(); err != nil {
			return err
		}
		switch {
		case entry.Mode().IsDir(), clutter(entry.Name):
		case !entry.Mode().IsRegular():
			w.Skip(f.Name+": "+entry.Name, errNotRegular)
		default:
			if err := w.zipEntry(f, entry); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w Walker) zipEntry(f *File, entry *zip.File) error {
	const encrypted = 1
	if entry.Flags&encrypted != 0 {
		return fmt.Errorf("%s: it has a password; unpack it first", entry.Name)
	}
	content, err := entry.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return fmt.Errorf("%s: zip's method %d is not supported; unpack it first", entry.Name, entry.Method)
	} else if err != nil {
		return named(entry.Name, damaged(err))
	}
	defer func() { _ = content.Close() }()
	return w.member(f, entry.Name, content)
}

func openZip(f *File) (*zip.Reader, error) {
	_, content, err := f.OnDisk()
	if err != nil {
		return nil, err
	}
	directory := &directoryReader{ReaderAt: content}
	archive, err := zip.NewReader(directory, content.Size())
	if errors.Is(err, zip.ErrFormat) {
		return nil, errors.New("the zip archive is cut short or damaged; fetch it again")
	} else if err != nil {
		return nil, damaged(err)
	}
	directory.done = true
	for method, open := range zipMethods {
		archive.RegisterDecompressor(method, func(r io.Reader) io.ReadCloser {
			plain, err := open(bufio.NewReader(r), f.budget)
			if err != nil {
				return io.NopCloser(&stickyReader{err: damaged(err)})
			}
			return plain
		})
	}
	return archive, nil
}

// directoryReader bounds what is read until done.
type directoryReader struct {
	io.ReaderAt
	read int
	done bool
}

func (r *directoryReader) ReadAt(p []byte, offset int64) (int, error) {
	if r.read += len(p); !r.done && r.read > maxDirectoryBytes {
		return 0, refusal{fmt.Errorf("its list of entries is beyond the limit of %d MiB; %s", maxDirectoryBytes>>20, unpackYourself)}
	}
	return r.ReaderAt.ReadAt(p, offset)
}
