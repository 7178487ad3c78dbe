package unpack

import (
	"archive/zip"
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
)

// File is content with no layer left to take off. It is valid until Visit returns.
type File struct {
	*bufio.Reader
	// Name includes those of the archives around the file.
	Name string
	// Member is true if the file was found in a folder or an archive, and not named by the user.
	Member bool
	// Workbook is set for a zip archive that is one spreadsheet.
	Workbook *zip.Reader

	budget *budget
	layers int
	disk   *os.File
	copied bool // disk is a temporary file
}

// OnDisk returns the content, for a format that is read from its end. Unless it is a file on disk
// already, it is copied to a temporary one, so nothing may have been read from f.
func (f *File) OnDisk() (path string, content *io.SectionReader, err error) {
	if f.disk == nil {
		if f.disk, err = os.CreateTemp("", "dbscp-trace-"); err != nil {
			return "", nil, fmt.Errorf("%w; set TMPDIR to a folder with room for a copy of this file", err)
		}
		f.copied = true
		if _, err := io.Copy(f.disk, f.Reader); err != nil {
			return "", nil, err
		}
	}
	info, err := f.disk.Stat()
	if err != nil {
		return "", nil, err
	}
	var at io.ReaderAt = f.disk
	if !f.copied {
		at = sourceReaderAt{f.disk, f.budget}
	}
	return f.disk.Name(), io.NewSectionReader(at, 0, info.Size()), nil
}

// Unpacked counts what a decoder makes of the file against the limits, and explains its errors.
func (f *File) Unpacked(decoder io.Reader) io.Reader { return unpackedReader{decoder, f.budget} }

// Spend counts bytes that the file unpacks to in some other way.
func (f *File) Spend(bytes int64) error { return f.budget.spend(bytes) }

// Yielded notes that the file has given a row.
func (f *File) Yielded() { f.budget.sinceRow = flow{} }

func (f *File) close() {
	if f.copied {
		_ = errors.Join(f.disk.Close(), os.Remove(f.disk.Name()))
	}
}

// stickyReader repeats its first error.
type stickyReader struct {
	source io.Reader
	err    error
}

func (r *stickyReader) Read(p []byte) (n int, err error) {
	if r.err == nil {
		n, r.err = r.source.Read(p)
	}
	return n, r.err
}
