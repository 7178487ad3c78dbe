package memory

type slot struct {
	disk  *Disk
	value []byte
}

func (s *slot) Load() ([]byte, error) {
	s.disk.mu.Lock()
	defer s.disk.mu.Unlock()
	return found(s.value)
}

func (s *slot) Save(value []byte) error {
	return s.disk.write(func() { s.value = clone(value) })
}
