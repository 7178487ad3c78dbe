package local

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/dbscp/dbscp/internal/storage/disk"
)

const (
	sequenceBytes = 8
	// signingSlack is how much longer than its value a copy may stay. Keeping a file's size
	// spares the sync a journal commit.
	signingSlack = 16 << 10
)

// Signing is a [disk.Slot] that costs one sync for each Save. Save number n overwrites copy n%2,
// so the copy before it is never at risk. Number 0 stands for no value.
type Signing struct {
	path  string
	space *Space

	mu       sync.Mutex
	sequence uint64
}

// OpenSigning opens or creates the two copies, whose names are path with ".0" and ".1" added.
func OpenSigning(path string, space *Space) (*Signing, error) {
	if err := MakeFolder(filepath.Dir(path)); err != nil {
		return nil, err
	}
	s := &Signing{path: path, space: space}
	if err := s.create(); err != nil {
		return nil, err
	}
	var err error
	if s.sequence, _, err = s.newest(); err != nil {
		return nil, err
	}
	// A killed process may have left this copy unsynced, and the next Save destroys the other.
	if err := Sync(s.copyPath(s.sequence)); err != nil {
		return nil, err
	}
	return s, nil
}

// create writes the copies that a new slot lacks. In a used slot, a lost copy may be the newest.
func (s *Signing) create() error {
	for i := range uint64(2) {
		if _, err := os.Stat(s.copyPath(i)); !errors.Is(err, fs.ErrNotExist) {
			continue
		}
		other, _, err := s.read(i + 1)
		if unused := errors.Is(err, fs.ErrNotExist) || err == nil && other == 0; !unused {
			return fmt.Errorf("signing record %s is %w: %s is missing", s.path, ErrDamaged, s.copyPath(i))
		}
		err = s.space.write(0, func() error { return WriteFile(s.copyPath(i), sealCopy(0, nil), fileMode) })
		if err != nil {
			return err
		}
	}
	return nil
}

// Load returns the value in the newest intact copy.
func (s *Signing) Load() ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sequence, value, err := s.newest()
	if err == nil && sequence == 0 {
		return nil, disk.ErrNotFound
	}
	return value, err
}

// Save returns once the value is synced.
func (s *Signing) Save(value []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := s.sequence + 1
	sealed := sealCopy(next, value)
	if err := s.space.write(len(sealed), func() error { return overwrite(s.copyPath(next), sealed) }); err != nil {
		return err
	}
	s.sequence = next
	return nil
}

func (s *Signing) newest() (uint64, []byte, error) {
	even, evenValue, evenErr := s.read(0)
	odd, oddValue, oddErr := s.read(1)
	for _, err := range []error{evenErr, oddErr} {
		if err != nil && !errors.Is(err, ErrDamaged) {
			return 0, nil, err
		}
	}
	switch {
	case evenErr != nil && oddErr != nil:
		return 0, nil, fmt.Errorf("signing record %s is %w: neither copy is intact", s.path, ErrDamaged)
	case evenErr != nil && odd == 0:
		// Copy 0 is first overwritten by the second Save, so no cut explains this.
		return 0, nil, fmt.Errorf("signing record %s is %w: its first copy is unreadable", s.path, ErrDamaged)
	case evenErr != nil || odd > even:
		return odd, oddValue, nil
	}
	return even, evenValue, nil
}

func (s *Signing) read(number uint64) (sequence uint64, value []byte, err error) {
	sealed, err := os.ReadFile(s.copyPath(number))
	if err != nil {
		return 0, nil, err
	}
	payload, intact := unseal(sealed)
	if !intact || len(payload) < sequenceBytes {
		return 0, nil, ErrDamaged
	}
	return binary.BigEndian.Uint64(payload), payload[sequenceBytes:], nil
}

func (s *Signing) copyPath(sequence uint64) string { return fmt.Sprintf("%s.%d", s.path, sequence%2) }

func sealCopy(sequence uint64, value []byte) []byte {
	return seal(append(binary.BigEndian.AppendUint64(nil, sequence), value...))
}

func overwrite(path string, data []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	info, err := file.Stat()
	if size := int64(len(data)); err == nil && info.Size() > size+signingSlack {
		err = file.Truncate(size)
	}
	if err != nil {
		return errors.Join(err, file.Close())
	}
	return fill(file, data, true)
}
