package table

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/dbscp/dbscp/internal/tools/trace/unpack"
)

// excelize takes broken XML for the end of a sheet, and holds most parts, and any row, whole. So a
// workbook is checked before it sees it.
const (
	maxWorkbookBytes = 4 << 30
	// Sheets and shared strings above spillBytes go to temporary files. All else stays in memory.
	spillBytes       = 1 << 20
	maxResidentBytes = 64 << 20
	// Each shared string keeps an index, and each element of a resident part becomes a struct.
	maxStrings  = 16 << 20
	maxElements = 2 << 20
	maxXMLDepth = 64
	// maxWideRowBytes bounds the widest row if every cell of it were the longest shared string.
	maxWideRowBytes = 256 << 20
)

func beyondWorkbookLimit(what string, limit int64) error {
	return fmt.Errorf("the workbook is beyond the limit of %d %s; save the sheet as CSV", limit, what)
}

type workbookCheck struct {
	strings, elements        int
	widestRow, longestString int
}

func checkWorkbook(f *unpack.File) error {
	var c workbookCheck
	var total, resident uint64
	for _, part := range f.Workbook.File {
		name, size := strings.ToLower(part.Name), min(part.UncompressedSize64, maxWorkbookBytes+1)
		streamed := strings.HasPrefix(name, "xl/worksheets/sheet") || name == "xl/sharedstrings.xml"
		if total += size; !streamed || size <= spillBytes {
			resident += size
		}
		switch {
		case total > maxWorkbookBytes:
			return beyondWorkbookLimit("GiB unpacked", maxWorkbookBytes>>30)
		case resident > maxResidentBytes:
			return beyondWorkbookLimit("MiB besides its sheets", maxResidentBytes>>20)
		}
		if err := c.part(f, part, streamed); err != nil {
			return err
		}
	}
	if c.widestRow*c.longestString > maxWideRowBytes {
		return beyondWorkbookLimit("MiB in a row", maxWideRowBytes>>20)
	}
	return nil
}

func (c *workbookCheck) part(f *unpack.File, part *zip.File, streamed bool) error {
	content, err := part.Open()
	if err != nil {
		return damagedWorkbook(err)
	}
	defer func() { _ = content.Close() }()
	input := &meteredReader{source: f.Unpacked(content), limit: maxRowBytes}
	if !streamed && !strings.HasSuffix(part.Name, ".xml") && !strings.HasSuffix(part.Name, ".rels") {
		_, err := io.Copy(io.Discard, input.source)
		return err
	}
	decoder := xml.NewDecoder(input)
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	for depth, width, length := 0, 0, 0; ; {
		token, err := decoder.Token()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, errTooLong):
			return beyondWorkbookLimit("MiB in a row", maxRowBytes>>20)
		case input.err != nil:
			return input.err
		case err != nil && strings.HasPrefix(part.Name, "xl/"):
			return damagedWorkbook(fmt.Errorf("%.60s: %w", part.Name, err))
		case err != nil: // properties and add-ins' data, which may be in UTF-16 and are never read
			return nil
		}
		switch token := token.(type) {
		case xml.StartElement:
			if depth++; !streamed {
				c.elements++
			}
			switch token.Name.Local {
			case "row":
				width = 0
			case "c":
				if width++; streamed {
					c.widestRow = max(c.widestRow, width)
				}
			case "si":
				c.strings, length = c.strings+1, 0
			}
		case xml.CharData:
			length += len(token)
		case xml.EndElement:
			if depth--; token.Name.Local == "si" {
				c.longestString = max(c.longestString, length)
			}
			if !streamed || depth <= 1 || depth == 2 && token.Name.Local == "row" {
				input.reset()
			}
		}
		switch {
		case depth > maxXMLDepth:
			return beyondWorkbookLimit("nested elements", maxXMLDepth)
		case c.widestRow > maxColumns:
			return beyondWorkbookLimit("cells in a row", maxColumns)
		case c.strings > maxStrings:
			return beyondWorkbookLimit("different texts", maxStrings)
		case c.elements > maxElements:
			return beyondWorkbookLimit("styles, formulas and other elements", maxElements)
		}
	}
}
