package wire

import "strings"

const maxReasonBytes = 256

// Printable keeps a peer's reason to one short line of ASCII, as wallets and logs will show it.
func Printable(reason string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return '?'
		}
		return r
	}, reason[:min(len(reason), maxReasonBytes)])
}
