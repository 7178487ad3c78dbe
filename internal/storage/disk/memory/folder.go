package memory

import (
	"maps"
	"slices"

	"github.com/dbscp/dbscp/internal/storage/disk"
)

type folder struct {
	disk    *Disk
	files   map[string][]byte
	durable map[string][]byte // the last synced state of each file that has changed since
}

func (f *folder) Get(name string) ([]byte, error) {
	if err := disk.CheckName(name); err != nil {
		return nil, err
	}
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	return found(f.files[name])
}

func (f *folder) Put(name string, data []byte, sync bool) error {
	return f.change(name, clone(data), sync)
}

func (f *folder) Delete(name string) error { return f.change(name, nil, false) }

func (f *folder) List() ([]string, error) {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	return slices.Sorted(maps.Keys(f.files)), nil
}

func (f *folder) change(name string, data []byte, sync bool) error {
	if err := disk.CheckName(name); err != nil {
		return err
	}
	return f.disk.write(func() {
		before, changed := f.durable[name]
		if !changed {
			before = f.files[name]
		}
		if sync || before == nil && data == nil {
			delete(f.durable, name)
		} else {
			f.durable[name] = before
		}
		f.set(name, data)
	})
}

func (f *folder) set(name string, data []byte) {
	if data == nil {
		delete(f.files, name)
	} else {
		f.files[name] = data
	}
}

func (f *folder) crash(keep func() bool) {
	for _, name := range slices.Sorted(maps.Keys(f.durable)) {
		if !keep() {
			f.set(name, f.durable[name])
		}
	}
	clear(f.durable)
}
