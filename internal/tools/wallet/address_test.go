package wallet

import (
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/config/preset"
)

func TestAnAddressInMixedCaseMustHaveItsChecksum(t *testing.T) {
	want := preset.DevAddress(0)
	digits := want.Hex()[2:]
	for _, text := range []string{"0x" + digits, " 0x" + strings.ToLower(digits) + "\n", "0x" + strings.ToUpper(digits)} {
		if got, err := ParseAddress(text); err != nil || got != want {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
	_, err := ParseAddress("0x" + digits[:39] + "7")
	wantText(t, err, "wrong checksum")
	for _, text := range []string{"", digits, "0x" + digits[1:], "0x" + digits + "0", "0x" + digits[1:] + "g"} {
		_, err := ParseAddress(text)
		wantText(t, err, "40 hexadecimal digits")
	}
}
