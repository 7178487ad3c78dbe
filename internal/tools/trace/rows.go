package trace

import (
	"errors"
	"fmt"

	"github.com/dbscp/dbscp/internal/tools/trace/table"
	"github.com/dbscp/dbscp/internal/tools/trace/unpack"
)

// rows is the [table.Sink] that makes transfers of one file's rows.
type rows struct {
	*reader
	file *unpack.File

	// These are of the present table.
	layout      *layout
	values      values
	hasReceiver bool // some record names its receiver, or says why it has none
}

func (*rows) Uses(name string) bool {
	_, known := meanings[fold(name)]
	return known
}

func (*rows) Missing(names []string, sparse bool) []string { return missingColumns(names, sparse) }

func (r *rows) Skip(name string, why error) { r.skip(name, why) }

func (r *rows) Header(h *table.Header) (err error) {
	if r.layout, err = newLayout(h); err != nil {
		return err
	}
	l := r.layout
	r.hasReceiver = r.hasReceiver || l.has(receiver) || l.has(created)
	if l.unit != 0 && r.Unit != 0 && l.unit != r.Unit {
		return h.Fault(h.Number, l.columns[value], fmt.Errorf("its name says %v, and --unit says %v; leave --unit out, or rename the column", l.unit, r.Unit))
	}
	return nil
}

func (r *rows) End() error {
	if r.layout != nil && !r.hasReceiver {
		return errNoReceivers
	}
	if err := r.values.verdict(); err != nil {
		return err
	}
	if doubt := r.values.rounding.verdict(); doubt != nil && !r.AcceptRounded {
		return doubt
	} else if doubt != nil {
		r.Rounded += r.values.rounding.sent
	}
	*r = rows{reader: r.reader, file: r.file}
	return nil
}

func (r *rows) Row(number int, cells []table.Cell) (err error) {
	l := r.layout
	r.file.Yielded()
	if column, err := l.checkShape(cells); err != nil {
		return l.Fault(number, column, err)
	}
	var t Transfer
	if t.From, err = parseAddress(l.cell(cells, sender)); err != nil {
		return l.Fault(number, l.columns[sender], err)
	}
	to := l.cell(cells, receiver)
	creation := noAddress(to)
	if !creation {
		if t.To, err = parseAddress(to); err != nil {
			return l.Fault(number, l.columns[receiver], err)
		}
	}
	r.Rows++
	reverted := l.reverted(cells)
	held, err := l.holding(cells)
	if err != nil {
		return l.Fault(number, l.columns[valueUnit], err)
	}
	if held.token && r.SkipTokens { // an NFT's row may have no amount
		r.Skipped[isToken]++
		return nil
	}
	v, err := r.value(number, cells, held)
	switch {
	case err != nil:
		return err
	case creation:
		r.Skipped[noReceiver]++
		return nil
	case reverted && r.SkipReverted:
		r.Skipped[wasReverted]++
		return nil
	}
	r.Transfers++
	r.Reverted += count(reverted)
	r.Tokens += count(held.token)
	r.Rounded += count(v.rounded != nil)
	r.inferred += count(v.inferred)
	r.overruled += count(v.overruled)
	r.values.rounding.sent += count(v.suspect)
	t.Value = v.amount
	if err := r.visit(t); err != nil {
		return fmt.Errorf("%s %d: %w", l.Noun, number, err)
	}
	return nil
}

// value reads a row's one value, or the one of its two that is not zero.
func (r *rows) value(number int, cells []table.Cell, held holding) (reading, error) {
	l := r.layout
	read := func(role role) (reading, error) {
		at := place{l, number, l.columns[role]}
		v, err := r.values.read(l.cell(cells, role), at, held, r.Unit)
		if err == nil && v.rounded != nil && !r.AcceptRounded {
			err = fmt.Errorf("%w; %s", v.rounded, exportAgain)
		}
		return v, at.fault(err)
	}
	switch {
	case !l.has(valueOut), l.cell(cells, valueOut).Text == "":
		return read(value)
	case l.cell(cells, value).Text == "":
		return read(valueOut)
	}
	in, err := read(value)
	if err != nil {
		return in, err
	}
	out, err := read(valueOut)
	switch {
	case err != nil, in.amount.IsZero():
		return out, err
	case out.amount.IsZero(), out.amount == in.amount: // both are set when an account pays itself
		return in, nil
	}
	return in, l.Fault(number, l.columns[valueOut], errors.New("the row has a value in and another value out; keep one"))
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

// place is a cell, for a fault that may show only later.
type place struct {
	*layout
	row, column int
}

func (p place) fault(err error) error {
	if err == nil {
		return nil
	}
	return p.Fault(p.row, p.column, err)
}
