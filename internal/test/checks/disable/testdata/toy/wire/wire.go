package wire

import "crypto/ed25519"

type Message struct {
	Parent    [32]byte
	Signature []byte
}

func (m *Message) Signed(key []byte) bool {
	return ed25519.Verify(key, m.Parent[:], m.Signature) // engine
}

func (m *Message) Extends(head [32]byte) bool {
	return m.Parent == head // engine
}

func (m *Message) Is(other *Message) bool { return m.Parent == other.Parent }
