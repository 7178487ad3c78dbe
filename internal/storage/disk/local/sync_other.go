//go:build !linux

package local

import "os"

func syncData(file *os.File) error { return file.Sync() }
