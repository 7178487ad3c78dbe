package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/xuri/excelize/v2"

	"github.com/dbscp/dbscp/internal/tools/trace/unpack"
)

func damagedWorkbook(cause error) error { return damaged("workbook", cause) }

// readWorkbook reads, in order, each visible sheet that has the columns.
func readWorkbook(f *unpack.File, sink Sink) error {
	if err := checkWorkbook(f); err != nil {
		return err
	}
	path, _, err := f.OnDisk()
	if err != nil {
		return err
	}
	book, err := excelize.OpenFile(path, excelize.Options{UnzipSizeLimit: maxWorkbookBytes, UnzipXMLSizeLimit: spillBytes})
	if book != nil { // it may come with an error, and have temporary files
		defer func() { _ = book.Close() }()
	}
	if err != nil {
		return damagedWorkbook(err)
	}
	skipped, found, failure := map[string]error{}, false, ErrEmpty
	for _, name := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(name); visible {
			err = readSheet(f, book, name, sink)
		} else {
			err = ForeignError{errors.New("it is hidden")}
		}
		switch _, foreign := errors.AsType[ForeignError](err); {
		case err == nil:
			found = true
		case !foreign:
			return fmt.Errorf("sheet %.40q: %w", name, err)
		case !errors.Is(err, ErrEmpty):
			skipped[name], failure = err, fmt.Errorf("sheet %.40q: %w", name, err)
		}
	}
	if !found {
		return failure
	}
	for _, name := range book.GetSheetList() {
		if why := skipped[name]; why != nil {
			sink.Skip(fmt.Sprintf("%s: sheet %.40q", f.Name, name), why)
		}
	}
	return nil
}

func readSheet(f *unpack.File, book *excelize.File, name string, sink Sink) error {
	s, err := openSheet(book, name)
	if err != nil {
		return damagedWorkbook(err)
	}
	defer s.close()
	search := headerSearch{sink: sink, noun: "row"}
	var h *Header
	for number := 1; s.next() && !search.exhausted(); number++ {
		cells, err := s.cells()
		if err != nil {
			return damagedWorkbook(err)
		}
		switch fields := texts(cells); {
		case blank(fields), h != nil && slices.Equal(fields, h.Names):
			err = f.Spend(0)
		case h != nil:
			if err = f.Spend(rowCost); err == nil {
				err = sink.Row(number, append(cells, make([]Cell, max(0, len(h.Names)-len(cells)))...))
			}
		default:
			if _, found := search.try(number, fields); found {
				h, search.rows = &Header{Names: fields, Noun: search.noun, Number: number}, 0
				err = sink.Header(h)
			}
		}
		if err != nil {
			return err
		}
	}
	if err := s.stored.Error(); err != nil {
		return damagedWorkbook(err)
	} else if h == nil {
		return search.failure()
	}
	return sink.End()
}

// sheet reads rows both as stored and as shown. The streaming reader does not give a cell's type, but
// it shows text as it is stored, and a number with more digits than a double holds otherwise.
type sheet struct{ stored, shown *excelize.Rows }

func openSheet(book *excelize.File, name string) (s sheet, err error) {
	if s.stored, err = book.Rows(name); err != nil {
		return s, err
	}
	if s.shown, err = book.Rows(name); err != nil {
		_ = s.stored.Close()
	}
	return s, err
}

func (s sheet) next() bool { return s.stored.Next() && s.shown.Next() }

func (s sheet) cells() ([]Cell, error) {
	stored, err := s.stored.Columns(excelize.Options{RawCellValue: true})
	if err != nil {
		return nil, err
	}
	shown, err := s.shown.Columns()
	if err != nil {
		return nil, err
	}
	cells := make([]Cell, len(stored))
	for i, text := range stored {
		cells[i].Text = trim(text)
		if i < len(shown) && shown[i] == text {
			continue
		}
		// The shortest form, since Excel stores 1.1 as 1.1000000000000001.
		if number, err := strconv.ParseFloat(text, 64); err == nil {
			cells[i] = Cell{strconv.FormatFloat(number, 'g', -1, 64), Double}
		}
	}
	return cells, nil
}

func (s sheet) close() { _ = errors.Join(s.stored.Close(), s.shown.Close()) }
