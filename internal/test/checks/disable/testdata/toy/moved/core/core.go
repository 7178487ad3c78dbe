package core

import (
	"errors"

	"toy/wire"
)

type Engine struct{ head [32]byte }

func (e *Engine) Receive(key []byte, batch []*wire.Message, blame func(error)) {
	for _, m := range batch {
		if m.Is(batch[0]) || m.Parent == [32]byte{} {
			continue
		}
		if !m.Extends(e.head) { // engine, in a loop
			blame(errors.New("a stray"))
		}
	}
	_ = check(key, batch[0])
	blame(check(key, batch[0])) // engine
}

func check(key []byte, m *wire.Message) error {
	if !m.Signed(key) { // engine
		return errors.New("a forgery")
	}
	return nil
}
