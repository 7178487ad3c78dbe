package replay

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"os"

	"github.com/dbscp/dbscp/internal/base/coin"
)

// paymentBytes is two accounts' numbers and a value.
const paymentBytes = 4 + 4 + 32

type payment struct {
	from, to *account
	value    coin.Amount
}

// paymentFile keeps a trace's payments on disk. All are read before any is sent, and a pipe cannot
// be read twice.
type paymentFile struct {
	file   *os.File
	writer *bufio.Writer
	count  int
}

func newPaymentFile() (*paymentFile, error) {
	file, err := os.CreateTemp("", "dbscp-replay-")
	if err != nil {
		return nil, noRoom(err)
	}
	_ = os.Remove(file.Name()) // where the system allows it, so that a kill leaves nothing
	return &paymentFile{file: file, writer: bufio.NewWriter(file)}, nil
}

func noRoom(err error) error {
	return fmt.Errorf("%w; set TMPDIR to a folder with room for %d bytes a transfer", err, paymentBytes)
}

func (f *paymentFile) add(p payment) error {
	value := p.value.Bytes32()
	record := binary.BigEndian.AppendUint32(f.writer.AvailableBuffer(), p.from.number)
	record = binary.BigEndian.AppendUint32(record, p.to.number)
	if _, err := f.writer.Write(append(record, value[:]...)); err != nil {
		return noRoom(err)
	}
	f.count++
	return nil
}

// window returns up to n payments, from the given one on.
func (f *paymentFile) window(accounts []*account, first, n int) ([]payment, error) {
	if err := f.writer.Flush(); err != nil {
		return nil, noRoom(err)
	}
	payments := make([]payment, min(n, f.count-first))
	records := bufio.NewReader(io.NewSectionReader(f.file, int64(first)*paymentBytes, int64(len(payments))*paymentBytes))
	var record [paymentBytes]byte
	for i := range payments {
		if _, err := io.ReadFull(records, record[:]); err != nil {
			return nil, fmt.Errorf("reading back the transfers: %w", err)
		}
		from, to := binary.BigEndian.Uint32(record[:]), binary.BigEndian.Uint32(record[4:])
		payments[i] = payment{accounts[from], accounts[to], coin.FromBytes32([32]byte(record[8:]))}
	}
	return payments, nil
}

func (f *paymentFile) close() {
	if f.file.Close() == nil {
		_ = os.Remove(f.file.Name())
	}
}
